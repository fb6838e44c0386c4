"""A small SeedLink server on loopback, and the 512-byte records that it serves."""

import io
import random
import socket
import threading
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import obspy

START = datetime(2024, 3, 5, 10, tzinfo=UTC).timestamp()


class Record(NamedTuple):
    end: float
    code: str
    data: bytes


def records_of(counts, codes, dt, start=START):
    """Return the records of the columns of `counts`, in the order in which a recorder would complete them."""
    records = []
    for code, values in zip(codes, counts.T, strict=True):
        header = dict(zip(("network", "station", "location", "channel"), code.split("."), strict=True))
        header |= {"delta": dt, "starttime": obspy.UTCDateTime(start)}
        obspy.Trace(values.astype(np.int32), header).write(file := io.BytesIO(), "MSEED", reclen=512)
        data, end = file.getvalue(), start
        for first in range(0, len(data), 512):
            end += dt * int.from_bytes(data[first + 30 : first + 32])
            records.append(Record(end, code, data[first : first + 512]))
    return sorted(records)


def disordered(records, seed, reach=12):
    """Return the records with one in ten twice, and all but the first few up to `reach` places late."""
    chance, opening = random.Random(seed), 4 * len({one.code for one in records})
    places = [
        (number + (number > opening) * chance.uniform(0, reach), one)
        for number, one in enumerate(records)
        for _ in range(1 + (chance.random() < 0.1))
    ]
    return [one for _, one in sorted(places)]


class Server:
    """Serves the first `released` of `records`, and cuts each connection in the packet after `cut()`."""

    def __init__(self, records, cut=lambda: None):
        self.records, self.released, self._cut = records, len(records), cut
        self.commands, self.cuts, self.sent = [], 0, 0
        self._changed, self._closing = threading.Condition(), False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *error):
        self._closing = True
        self.release(self.released)
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def release(self, count):
        with self._changed:
            self.released = count
            self._changed.notify_all()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, link):
        with link, suppress(OSError, EOFError):
            wanted, left = self._negotiate(link), self._cut()
            for number, record in enumerate(self.records):
                with self._changed:
                    self._changed.wait_for(lambda: number < self.released or self._closing)  # noqa: B023
                network, station, location, channel = record.code.split(".")
                selectors, first, since = wanted.get((station, network), ((), 0, 0))
                if f"{location}{channel}.D" in selectors and number >= first and record.end > since:
                    packet = b"SL%06X" % number + record.data
                    if left == 0:
                        self.cuts += 1
                        return link.sendall(packet[:200])
                    link.sendall(packet)
                    left, self.sent = left and left - 1, max(self.sent, number + 1)
            link.recv(1)

    def _negotiate(self, link):
        """Return for each station its selectors, and the first number and the time that are asked for."""
        wanted, known = {}, {tuple(one.code.split(".")[1::-1]) for one in self.records}
        while (words := self._command(link)) != ["END"]:
            answer = b"OK\r\n"
            match words:
                case ["HELLO"]:
                    answer = b"SeedLink v3.1 (test)\r\nloopback\r\n"
                case ["STATION", *station] if tuple(station) in known:
                    asked = wanted[tuple(station)] = [[], 0, 0.0]
                case ["SELECT", selector]:
                    asked[0].append(selector)
                case ["DATA", *number]:
                    asked[1] = int(number[0], 16) if number else self.released
                case ["TIME", date]:
                    asked[2] = datetime(*(int(float(one)) for one in date.split(",")), tzinfo=UTC).timestamp()
                case _:
                    answer = b"ERROR\r\n"
            link.sendall(answer)
        return wanted

    def _command(self, link):
        text = b""
        while not text.endswith(b"\r"):
            if not (byte := link.recv(1)):
                raise EOFError
            text += byte
        self.commands.append(text.decode().strip())
        return text.decode().split()

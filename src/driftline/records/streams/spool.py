"""Put packets in order, on the disk, so that neither their order nor a killed run changes what is read.

The record is *settled* up to a time before which nothing will change: every channel has come that far without
a hole, or the holes were waited for in vain. Packets, that time and the feed's place are stored in one
transaction. Times are in s since 1970.
"""

import json
import math
import sqlite3
import statistics
import time
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from driftline.errors import InputError
from driftline.notices import Notices
from driftline.records.streams.feed import Delivery, Packet

FORMAT_VERSION = 1
_LONGEST_PACKET = 60.0  # s: 4096 bytes of quiet samples at 100 Hz. Longer ones are split.
_FUTURE = 86400.0  # s ahead of this computer's clock: more than a wrong time zone explains
_BACKLOG = 4.0  # times real time: a feed that is faster is catching up, perhaps one station after another
_SAME_TIME = 2e-3  # of a step
_TABLES = f"""
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    PRAGMA user_version = {FORMAT_VERSION};
    CREATE TABLE IF NOT EXISTS packets (code, stop, start, dt, type, samples, UNIQUE (code, stop, start));
    CREATE TABLE IF NOT EXISTS notes (owner, key, value, PRIMARY KEY (owner, key));
"""


class Spool:
    """The packets of the channels with these `codes`, from `start` on. A hole is waited for `wait` s.

    Attributes
    ----------
    origin : float or None
        Where the record begins, once that is known.
    settled : float
    steps : dict
        The step of each channel that had come by the time that the origin was chosen, s.
    """

    def __init__(self, path: Path, codes: Sequence[str], wait: float, start: float | None = None) -> None:
        self._codes, self._wait, self._start = list(dict.fromkeys(codes)), wait, start or -math.inf
        self._db = sqlite3.connect(path)
        if (version := self._db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
            self._db.close()
            raise InputError(
                f"{path} has format version {version}, but this driftline reads up to {FORMAT_VERSION}. "
                "Upgrade driftline, or choose another folder."
            )
        self._db.executescript(_TABLES)
        notes = self.notes("spool")
        self.origin: float | None = notes.get("origin")
        self.settled: float = notes.get("settled", -math.inf)
        self.steps: dict[str, float] = notes.get("steps", {})
        self._reach = dict.fromkeys(self._codes, self.settled)
        # Waiting is measured on a clock that runs only while the feed is open and has nothing to give.
        self._clock = 0.0
        self._heard: dict[str, tuple[float, float]] = {}  # by channel, the clock and the time that it reached
        self._fronts: deque[tuple[float, float]] = deque()  # the same, of the median channel

    def close(self) -> None:
        """Close the file."""
        self._db.close()

    def notes(self, owner: str) -> dict[str, Any]:
        """Return what `note` stored for this owner."""
        rows = self._db.execute("SELECT key, value FROM notes WHERE owner = ?", [owner])
        return {key: json.loads(value) for key, value in rows}

    def note(self, owner: str, values: dict[str, Any]) -> None:
        """Store JSON values, and with them all that was changed since the last ones. None removes a key."""
        for key, value in values.items():
            self._db.execute("REPLACE INTO notes VALUES (?, ?, ?)", [owner, key, json.dumps(value)])
            if value is None:
                self._db.execute("DELETE FROM notes WHERE owner = ? AND key = ?", [owner, key])
        self._db.commit()

    def add(self, delivery: Delivery) -> tuple[int, Notices]:
        """Store a delivery and settle what can be. Return how many packets were new, and what was wrong."""
        reached: dict[str, float] = {}
        count, seconds, notices = 0, 0.0, Notices()
        for packet in delivery.packets:
            usable = packet.code in self._reach and packet.dt > 0 and packet.values.dtype.kind in "iuf"
            if usable and _stop(packet) > self._start and (new := self._insert(packet, notices)):
                count, seconds = count + new, seconds + _stop(packet) - packet.start
                reached[packet.code] = max(reached.get(packet.code, -math.inf), _stop(packet))
        self._clock += max(delivery.listened - seconds / len(self._codes) / _BACKLOG, 0)
        self._heard |= {code: (self._clock, stop) for code, stop in reached.items()}
        self._settle(self._horizon())
        self.note("feed", delivery.places)
        return count, notices

    def flush(self) -> None:
        """Wait no longer for any hole, as far as the channels that lasted to the end have all come."""
        if stops := self._each("MAX(stop)"):
            last = statistics.median_high(stops)
            self._settle(min(stop for stop in stops if stop >= last - _LONGEST_PACKET))
            self._db.commit()

    def cut(self, code: str, start: float, stop: float) -> Packet | None:
        """Return a channel's samples from `start` until `stop`, NaN where missing, or None if it has none."""
        rows = self._db.execute(
            "SELECT start, dt, type, samples FROM packets WHERE code = ? AND stop > ? AND stop < ? "
            "AND start < ? ORDER BY stop, start",
            [code, start, stop + 2 * _LONGEST_PACKET, stop],
        ).fetchall()
        if not rows:
            return None
        anchor, dt = rows[0][:2]
        first, last = (math.ceil((edge - anchor) / dt - _SAME_TIME) for edge in (start, stop))
        values = np.full(last - first, np.nan)
        for begins, step, kind, data in reversed(rows):
            samples, slot = np.frombuffer(data, kind), round((begins - anchor) / dt) - first
            low, high = max(slot, 0), min(slot + len(samples), len(values))
            # A recorder that measures its rate states a slightly different one in each packet.
            if low < high and abs(step / dt - 1) < 1e-3:
                values[low:high] = samples[low - slot : high - slot]
        return Packet(code, anchor + first * dt, dt, values)

    def next_sample(self, after: float) -> float:
        """Return the first time from `after` on at which any channel has samples, but at most `settled`."""
        query = "SELECT start FROM packets WHERE code = ? AND stop > ? ORDER BY stop LIMIT 1"
        starts = [row[0] for code in self._codes for row in self._db.execute(query, [code, after])]
        return float(max(after, min([*starts, self.settled])))

    def forget(self, before: float) -> None:
        """Remove the packets that end before this time."""
        self._db.executemany(
            "DELETE FROM packets WHERE code = ? AND stop < ?", [(code, before) for code in self._codes]
        )
        self._db.commit()

    def _insert(self, packet: Packet, notices: Notices) -> int:
        """Store what of a packet is not settled, and return how many rows were new."""
        code, start, dt, values = packet[:4]
        if start > time.time() + _FUTURE:
            text = f"Packets of {code} are stamped over a day ahead of this computer, and were left out."
            notices.add("late-packets", f"{text} Check both clocks.")
            return 0
        past = 0 if self.origin is None else min(max(round((self.settled - start) / dt), 0), len(values))
        if past and self.origin is not None and start >= self.origin:
            known = self.cut(code, start, start + (past - 0.5) * dt)
            if known is None or np.isnan(known.values).any():
                text = f"Packets of {code} came after their time had been analysed, and were left out."
                notices.add("late-packets", f"{text} Check its clock, or raise 'wait' in [stream].")
        rows = [
            (code, begins + dt * len(part), begins, dt, part.dtype.str, part.tobytes())
            for begins, part in _parts(start + past * dt, dt, values[past:])
        ]
        return self._db.executemany("INSERT OR IGNORE INTO packets VALUES (?, ?, ?, ?, ?, ?)", rows).rowcount

    def _horizon(self) -> float:
        """Return the time that the stream has been past for `wait` s. A stray stamp does not move it."""
        if not self._heard:
            return -math.inf
        fronts, latest = self._fronts, max(clock for clock, _ in self._heard.values())
        recent = [stop for clock, stop in self._heard.values() if clock >= latest - self._wait]
        if fronts and fronts[-1][0] == self._clock:
            fronts.pop()
        fronts.append((self._clock, statistics.median_low(recent)))
        while len(fronts) > 1 and fronts[1][0] <= self._clock - self._wait:
            fronts.popleft()
        return min(stop for _, stop in fronts) if fronts[0][0] <= self._clock - self._wait else -math.inf

    def _settle(self, horizon: float) -> None:
        if self.origin is None:
            starts = self._each("MIN(start)")
            if not starts or (len(starts) < len(self._codes) and horizon == -math.inf):
                return
            self.origin = self.settled = max(one for one in starts if one <= min(starts) + _LONGEST_PACKET)
            self.steps = dict(self._db.execute("SELECT code, MAX(dt) FROM packets GROUP BY code"))
        query = (
            "SELECT MAX(stop) FROM packets WHERE code = :code AND stop > :reach AND stop < :reach + :longest "
            "AND start <= :reach + dt / 2"
        )
        for code in self._codes:
            reach = max(self._reach[code], self.settled, horizon)
            asked = {"code": code, "longest": 2 * _LONGEST_PACKET}
            while (further := self._db.execute(query, asked | {"reach": reach}).fetchone()[0]) is not None:
                reach = further
            self._reach[code] = reach
        if (reach := min(self._reach.values())) > self.settled or not self.notes("spool"):
            self.settled = reach
            for key in ("origin", "settled", "steps"):
                value = json.dumps(getattr(self, key))
                self._db.execute("REPLACE INTO notes VALUES ('spool', ?, ?)", [key, value])

    def _each(self, what: str) -> list[float]:
        """Return an aggregate for each channel that has packets."""
        query = f"SELECT {what} FROM packets WHERE code = ?"
        found = (self._db.execute(query, [code]).fetchone()[0] for code in self._codes)
        return [one for one in found if one is not None]


def _stop(packet: Packet) -> float:
    return packet.start + packet.dt * len(packet.values)


def _parts(start: float, dt: float, values: Any) -> Iterator[tuple[float, Any]]:
    most = max(int(_LONGEST_PACKET / dt), 1)
    return ((start + first * dt, values[first : first + most]) for first in range(0, len(values), most))

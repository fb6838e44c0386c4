"""Packets from a SeedLink server, through ObsPy's client. A lost connection is made again, without end."""

import select
import time
from collections.abc import Mapping, Sequence
from typing import Any

from driftline._extras import require
from driftline.records.formats.miniseed import blocks_in
from driftline.records.streams.feed import PAUSE, Delivery

_TIMEOUT = 10.0  # s for the server to accept a connection, or to answer a command
_SILENCE = 120.0  # s without a byte, after which a link counts as broken: the default of SeedLink clients
_LONGEST_RETRY = 10.0  # s between attempts, which start at `PAUSE` and double
_PACKETS_AT_ONCE = 1000
_LAST_NUMBER = 0xFFFFFF


class _QuietError(Exception):
    """The server has sent nothing for a moment."""


class _BrokenError(Exception):
    """The connection has ended. It is no OSError, on which ObsPy would reconnect by itself and block."""


def _client() -> Any:
    """Return ObsPy's connection, made to hand back control when the server is quiet or has gone."""
    module = require("obspy.clients.seedlink.client.seedlinkconnection", "seismic", "SeedLink")

    class Client(module.SeedLinkConnection):  # type: ignore[name-defined]
        waited: float | None = None  # s spent waiting for packets; None during the handshake

        def receive_data(self, maxbytes: int, code: str) -> bytes:
            if self.waited is not None:
                began = time.monotonic()
                ready = select.select([self.socket], [], [], max(PAUSE - self.waited, 0))[0]
                self.waited += time.monotonic() - began
                if not ready:
                    raise _QuietError
            try:
                data: bytes = self.socket.recv(maxbytes)
            except OSError as error:
                raise _BrokenError(error.strerror or error) from None
            if not data:
                raise _BrokenError("the server closed the connection")
            return data

    client = Client(timeout=_TIMEOUT)
    client.netto = _TIMEOUT
    return client


class SeedLinkFeed:
    """The channels with these `codes` (NET.STA.LOC.CHA) from the server at `address` (HOST:PORT).

    Each station goes on after the last packet in `places`. One that has none begins at `start`, in s since
    1970, or else with the server's next packet.
    """

    def __init__(
        self, address: str, codes: Sequence[str], start: float | None, places: Mapping[str, Any]
    ) -> None:
        self._address, self._start, self._places = address, start, dict(places)
        self._selectors: dict[tuple[str, str], list[str]] = {}
        for network, station, location, channel in (code.split(".") for code in dict.fromkeys(codes)):
            self._selectors.setdefault((network, station), []).append(f"{location}{channel}.D")
        self._client, self._connected = _client(), False
        self._retry, self._retry_at, self._silent = PAUSE, 0.0, 0.0

    def read(self) -> Delivery:
        """Return the packets that have come, connecting first if need be."""
        delivery, records = Delivery(), list[bytes]()
        if not self._connected and time.monotonic() < self._retry_at:
            time.sleep(PAUSE)
            return delivery
        try:
            if not self._connected:
                self._connect()
            self._collect(records, delivery)
        except Exception as error:  # ObsPy raises errors of many kinds on a bad answer
            self.close()
            self._retry_at = time.monotonic() + self._retry
            self._retry = min(2 * self._retry, _LONGEST_RETRY)
            cause = str(getattr(error, "value", error))[:200]
            text = f"The SeedLink server {self._address} is out of reach ({cause}). It is being tried again."
            delivery.notices.add("stream-interrupted", text)
        faults: list[tuple[int, str]] = []
        delivery.packets = blocks_in(b"".join(records), faults)[0]
        if faults:
            text = f"A packet from {self._address} was passed over: {faults[0][1]}."
            delivery.notices.add("damaged-file", text)
        self._places |= delivery.places
        return delivery

    def close(self) -> None:
        """End the connection."""
        self._client.disconnect()
        self._connected = False

    def _key(self, network: str, station: str) -> str:
        return f"{self._address}/{network}.{station}"

    def _connect(self) -> None:
        client = self._client = _client()
        client.set_sl_address(self._address)
        client.set_begin_time(self._start)
        for (network, station), selectors in self._selectors.items():
            number = self._places.get(self._key(network, station), -1)
            # ObsPy asks for the next number without wrapping round, and -1 asks for none.
            client.add_stream(network, station, " ".join(selectors), min(number, _LAST_NUMBER - 1), None)
        client.connect()
        client.config_link()
        client.state.state, client.timeout = client.state.SL_DATA, None
        self._connected, self._silent = True, 0.0

    def _collect(self, records: list[bytes], delivery: Delivery) -> None:
        self._client.waited = 0.0
        try:
            while len(records) < _PACKETS_AT_ONCE:
                packet = self._client.collect()
                if not hasattr(packet, "msrecord"):
                    raise _BrokenError("the server ended the stream")
                records.append(bytes(packet.msrecord))
                stats = packet.get_trace().stats
                delivery.places[self._key(stats.network, stats.station)] = packet.get_sequence_number()
                self._retry, self._silent = PAUSE, 0.0
            delivery.more = True
        except _QuietError:
            delivery.listened = self._client.waited
            self._silent += delivery.listened
            if self._silent > _SILENCE:
                raise _BrokenError(f"nothing has come for {_SILENCE:g} s") from None

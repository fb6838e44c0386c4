"""What every source of packets delivers. A packet is a run of one channel's samples, with its time."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from driftline.notices import Notices
from driftline.records.formats.traces import Block as Packet

__all__ = ["PAUSE", "Delivery", "Feed", "Packet"]

PAUSE = 0.2  # s that a feed waits for more, before it hands over what it has


@dataclass
class Delivery:
    """Packets in any order, some perhaps for the second time.

    Attributes
    ----------
    places : dict
        Where to go on after these packets, as JSON values. None forgets a key.
    listened : float
        How long the feed was open and had nothing to give, s.
    more : bool
        Whether the feed has more at hand.
    """

    packets: list[Packet] = field(default_factory=list)
    places: dict[str, Any] = field(default_factory=dict)
    notices: Notices = field(default_factory=Notices)
    listened: float = 0.0
    more: bool = False


class Feed(Protocol):
    """A source of packets, which is made with the `places` that it delivered in earlier runs."""

    def read(self) -> Delivery:
        """Return what has come, after a moment at most."""

    def close(self) -> None:
        """Release what is held open."""

"""Python's collector of cycles, in the processes that driftline owns."""

import atexit
import gc

# The libraries make very many objects as they load, which all stay. By default every 700 new ones start a
# search, and those searches take a sixth of a short run. Arrays are freed at once in either case.
_NEW_OBJECTS = 100_000
# Older objects are searched at every third of those, so that a long run does not heap up old figures.
_SKIPPED = 1


def collect_seldom() -> None:
    """Search for cycles seldom, and not at all on leaving."""
    gc.set_threshold(_NEW_OBJECTS, _SKIPPED, _SKIPPED)
    atexit.register(gc.freeze)

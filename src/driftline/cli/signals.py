"""Let a run that has no end of its own be stopped in good order."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def stopping_in_order() -> Iterator[Callable[[], bool]]:
    """Yield a function that tells whether Ctrl-C or SIGTERM has come. A second one ends the process."""
    stopping = []

    def stop(number: int, frame: object) -> None:
        stopping.append(number)
        signal.signal(number, signal.SIG_DFL)

    # On Windows, one program asks another to stop with SIGBREAK.
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    handlers = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield lambda: bool(stopping)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)

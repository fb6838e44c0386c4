"""The largest inputs that are read. A day of 32 channels at 200 Hz lies well inside them."""

from driftline.errors import InputError

MAX_BYTES = 32 * 2**30
MAX_CHANNELS = 4096
MAX_SAMPLES = 500_000_000
MAX_VALUES = 2_000_000_000
MAX_MEMBERS = 10_000
MAX_NESTING = 3
MAX_STRETCH = 20
# Measured signals shrink less than a hundredfold. Small files are exempt, since a dead channel shrinks more.
MAX_RATIO = 250
RATIO_EXEMPT_BYTES = 2**27

_SPLIT = "Split the record into smaller files."


def check_size(size: int, packed: int | None = None) -> None:
    """Refuse `size` bytes of content, which take `packed` bytes when compressed."""
    if size > MAX_BYTES:
        raise InputError(
            f"it holds {size / 2**30:.1f} GiB, over the limit of {MAX_BYTES >> 30} GiB. {_SPLIT}"
        )
    if packed is not None and size > max(RATIO_EXEMPT_BYTES, MAX_RATIO * packed):
        raise InputError(
            f"its unpacked size is over the limit of {MAX_RATIO} times its packed size, which no measured "
            "record reaches. If you trust it, unpack it and name the files inside."
        )


def check_shape(samples: float, channels: int = 1) -> None:
    """Refuse `channels` channels of `samples` samples each, before memory is set aside for them."""
    for count, limit, what in (
        (channels, MAX_CHANNELS, "channels"),
        (samples, MAX_SAMPLES, "samples a channel"),
        (min(samples, MAX_SAMPLES) * channels, MAX_VALUES, "values"),
    ):
        if not count <= limit:
            shown = f"{count:,.0f}" if count < 1e18 else "too many"
            raise InputError(f"it has {shown} {what}, over the limit of {limit:,}. {_SPLIT}")


def is_filled(samples: int, size: float) -> bool:
    """Tell whether a grid of `size` points that holds `samples` is more than gaps."""
    return bool(size <= min(MAX_STRETCH * samples + 10_000, MAX_SAMPLES))


def check_filled(samples: int, size: float, place: str) -> None:
    """Refuse to spread `samples` over a grid of `size` points if nearly all of it is a gap, at `place`."""
    if not is_filled(samples, size):
        raise InputError(
            f"{place}: time jumps so far that the record would be nearly all gaps. "
            "Correct the time there, or put each recording in its own file."
        )

"""How a long recording is cut into the items of a batch."""

import math
from dataclasses import dataclass

from driftline.errors import InputError
from driftline.workflows.job import Job


@dataclass(frozen=True)
class Cut:
    """Windows of `length` that start every `step`, in s."""

    length: float
    step: float

    def windows(self, job: Job, duration: float) -> tuple[list[tuple[float, float]], float]:
        """Return the windows of a record, within the job's own window, and how long an end is left out.

        An end that no whole window covers gets a shorter one, if it lasts half a window or more.
        """
        first, last = job.analysis.window or (0.0, duration)
        last = min(last, duration)
        if first >= last:
            raise InputError(f"The job's window starts at {first:g} s, but the record lasts {duration:g} s.")
        whole = max(math.floor((last - first - self.length) / self.step + 1e-9) + 1, 1)
        if whole > 10**6:
            raise InputError(f"A step of {self.step:g} s gives over a million windows. Give a longer one.")
        left = last - first - (whole - 1) * self.step - max(self.length, self.step)
        extra = left >= self.length / 2
        starts = [first + self.step * number for number in range(whole + extra)]
        windows = [(round(start, 6), round(min(start + self.length, last), 6)) for start in starts]
        return windows, 0.0 if extra else max(left, 0.0)

"""What Zhi et al. (2017) state: their two towers, their settings, and Tables 1 to 4."""

from typing import NamedTuple

from driftline.records.observations import Quantity

STOREYS, HEIGHT, WIDTH = 68, 300.0, 50.0  # m
DAMPING = 0.05
WIND_SPEED, PROFILE_EXPONENT = 30.5, 0.22  # m/s at 10 m
LEVELS = (18, 24, 36, 53, 59, 68)
CHECKED_LEVEL = 60
MODES, GAMMA, ENERGY = 6, 1e-8, 0.99
NOISE, DAMPING_ERROR = 0.05, 0.05
QUANTITIES: tuple[Quantity, ...] = ("displacement", "acceleration")

# Tables 1 and 2, Hz, by tower and axis.
FREQUENCIES = {
    ("A", "X"): (0.189, 0.436, 0.692, 0.945, 1.211, 1.454),
    ("A", "Y"): (0.198, 0.457, 0.726, 0.991, 1.270, 1.545),
    ("B", "X"): (0.163, 0.377, 0.599, 0.818, 1.049, 1.259),
    ("B", "Y"): (0.171, 0.396, 0.629, 0.858, 1.100, 1.320),
}


class WindCase(NamedTuple):
    """One axis of one tower, under wind from `angle` degrees. At 0 it blows along X."""

    tower: str
    axis: str
    angle: int = 0

    @property
    def along(self) -> "WindCase":
        """The case in which the wind blows along this axis."""
        return self._replace(angle=0 if self.axis == "X" else 90)

    @property
    def is_across(self) -> bool:
        """Whether the wind is at right angles to the axis."""
        return abs(self.angle - self.along.angle) == 90

    def __str__(self) -> str:
        return f"{self.tower}, {self.axis}"


class Rms(NamedTuple):
    """The RMS of the total load, kN: the true one, and the estimates from each kind of sensor."""

    exact: float
    displacement: float
    acceleration: float


# Tables 3 and 4.
RMS = {
    WindCase("A", "X", 0): Rms(3519, 3457, 3206),
    WindCase("A", "X", 45): Rms(2816, 2770, 2563),
    WindCase("A", "X", 90): Rms(9212, 9120, 9245),
    WindCase("A", "Y", 0): Rms(7600, 7524, 7519),
    WindCase("A", "Y", 45): Rms(3244, 3200, 2962),
    WindCase("A", "Y", 90): Rms(3473, 3404, 3160),
    WindCase("B", "X", 0): Rms(3038, 2999, 2864),
    WindCase("B", "X", 45): Rms(3587, 3473, 3274),
    WindCase("B", "X", 90): Rms(3419, 3369, 3315),
    WindCase("B", "Y", 0): Rms(3920, 3797, 3710),
    WindCase("B", "Y", 45): Rms(3883, 3787, 3553),
    WindCase("B", "Y", 90): Rms(3125, 3124, 2834),
}
# Every figure of the paper is for these.
HEAD_ON = tuple(case for case in RMS if case.angle == 0)


def difference(case: WindCase, quantity: str) -> float:
    """Return the published (exact - estimated) / exact, in %."""
    return 100 * (1 - getattr(RMS[case], quantity) / RMS[case].exact)

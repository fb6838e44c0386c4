import pytest

from driftline.errors import InputError
from driftline.records.units import parse_unit


@pytest.mark.parametrize(
    ("spellings", "quantity", "factor"),
    [
        (
            ["m/s2", "M/S**2", "m/s²", "m s-2", "m·s⁻²", "m/sec/sec", "metres per second squared"],
            "acceleration",
            1,
        ),
        (["cm/s^2", "CM/SEC/SEC", "Gal", "[cm/sec2]"], "acceleration", 0.01),
        (["g", "G"], "acceleration", 9.80665),
        (["g/10"], "acceleration", 0.980665),
        (["µg", "ug"], "acceleration", 9.80665e-6),
        (["in/s2", "inches/sec^2"], "acceleration", 0.0254),
        (["mm/s", "mm/sec"], "velocity", 1e-3),
        (["µm", "microns"], "displacement", 1e-6),
        (["kN", "KN"], "force", 1e3),
        (["MN"], "force", 1e6),
        (["ms"], "time", 1e-3),
    ],
)
def test_spellings(spellings, quantity, factor):
    for spelling in spellings:
        unit = parse_unit(spelling)
        assert (unit.quantity, unit.factor) == (quantity, pytest.approx(factor, rel=1e-12))


@pytest.mark.parametrize("text", ["furlongs", "", "m/s3", "10 g", "mV/g", "0.1g"])
def test_unknown_units_are_named(text):
    with pytest.raises(InputError, match=f"unknown unit '{text}'"):
        parse_unit(text)

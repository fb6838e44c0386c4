import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftline.records.formats.responses import Stage, sensitivity
from driftline.records.units import parse_unit
from tests.records import record_files as files
from tests.records.record_files import SIGNAL
from tests.records.seismic_files import COUNTS, epoch, miniseed, stage, stationxml, trace

OMEGA = 2 * np.pi * 5
DIGITISER = stage(2, 500, "V")
BROADBAND = [-0.037 + 0.037j, -0.037 - 0.037j]


@pytest.fixture
def scaled(load):
    def scaled(*epochs, code="HNE", counts=COUNTS):
        members = {"a": miniseed(trace(counts, channel=code)), "b.xml": stationxml(*epochs)}
        (channel,) = load(files.zipped(members))
        return channel

    return scaled


def chain(gain, unit, *roots):
    return [stage(1, gain, unit, *roots), DIGITISER]


@pytest.mark.parametrize(
    ("options", "quantity", "note"),
    [
        ({"stages": chain(2, "M/S**2")}, "acceleration", ""),
        (
            {"gain": 1e3 * OMEGA**2, "unit": "M", "stages": chain(2 * OMEGA**2, "M", [0, 0])},
            "acceleration",
            "flat in",
        ),
        (
            {"gain": 1e3 * OMEGA, "unit": "M/S", "stages": chain(2 * OMEGA, "M/S", [0])},
            "acceleration",
            "flat in",
        ),
        (
            {"gain": 1e-6 * OMEGA**2, "unit": "NM", "stages": chain(2e-9 * OMEGA**2, "NM", [0, 0])},
            "acceleration",
            "flat in",
        ),
        ({"gain": 1e3 * OMEGA, "unit": "M/S", "stages": chain(2, "M/S**2")}, "acceleration", ""),
        (
            {"unit": "M/S", "stages": chain(2, "M/S**2")},
            "acceleration",
            "in M/S, but its first stage in M/S**2",
        ),
        ({"stages": chain(2, "M/S")}, "acceleration", "in M/S**2, but its first stage in M/S"),
        ({"stages": chain(8, "M/S**2")}, "acceleration", "multiply to 4 times"),
        ({"stages": chain(-2, "M/S**2")}, "acceleration", "multiply to -1 times"),
        ({"stages": chain("", "M/S**2")}, "acceleration", ""),
        ({"gain": None, "stages": chain(2, "M/S**2")}, "acceleration", "no overall sensitivity"),
        ({"code": "HHE", "unit": "M/S", "stages": chain(2, "M/S", [0, 0], BROADBAND)}, "velocity", "corner"),
        (
            {
                "code": "HHE",
                "gain": 1e3 * OMEGA,
                "unit": "M",
                "stages": chain(2 * OMEGA, "M", [0, 0, 0], BROADBAND),
            },
            "velocity",
            "flat in",
        ),
        (
            {"code": "EPE", "unit": "M/S", "stages": chain(2, "M/S", [0, 0], [-20 + 20j, -20 - 20j])},
            "velocity",
            "corner",
        ),
    ],
)
def test_the_stages_say_what_the_counts_measure(scaled, options, quantity, note):
    channel = scaled(epoch(**options), code=options.get("code", "HNE"))
    unit = parse_unit(channel.unit)
    assert unit.quantity == quantity
    np.testing.assert_allclose(channel.values * unit.factor, SIGNAL / 100, rtol=1e-4)
    assert note in " ".join(channel.notes) if note else len(channel.notes) == 1


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"unit": "M/S", "stages": chain(2, "M/S**2")}, "in M/S, but its first stage in M/S**2"),
        ({"unit": "M", "stages": chain(2, "M", [0, 0, 0], [-20 + 20j, -20 - 20j])}, "not flat in M"),
        ({"code": "HNE", "unit": "M"}, "an accelerometer's"),
    ],
)
def test_a_response_in_doubt_leaves_the_counts(scaled, options, note):
    options = {"code": "HLE"} | options
    channel = scaled(epoch(**options), code=options["code"])
    assert channel.unit == "counts"
    np.testing.assert_array_equal(channel.values, COUNTS)
    assert note in channel.notes[-1]


@given(order=st.integers(0, 2), frequency=st.floats(0.05, 20), gain=st.floats(1, 1e7))
def test_an_accelerometer_has_one_gain_however_it_is_stated(order, frequency, gain):
    unit, stated = ("M/S**2", "M/S", "M")[order], gain * (2 * np.pi * frequency) ** order
    sensor = Stage(stated, frequency, unit, (0j,) * order, (-981 + 1009j, -981 - 1009j))
    found = sensitivity(Stage(stated, frequency, unit), [sensor], "HNE")
    assert (found.gain, parse_unit(found.unit).quantity) == (pytest.approx(gain, rel=1e-3), "acceleration")


def test_each_epoch_scales_its_own_samples(scaled):
    turn = "2024-03-06T12:00:00.5"
    counts = COUNTS * np.where(np.arange(len(COUNTS)) < 50, 1, 2).astype(np.int32)
    channel = scaled(epoch(2000, begins=turn), epoch(ends=turn), counts=counts)
    np.testing.assert_allclose(channel.values, SIGNAL / 100)
    assert "factor of 2 at 2024-03-06T12:00:00.5" in channel.notes[-1]
    changed = scaled(epoch(ends=turn), epoch(begins=turn, unit="M/S"))
    assert np.flatnonzero(np.isnan(changed.values)).tolist() == list(range(50, 200))
    assert "ends at" in scaled(epoch(ends=turn)).notes[-1]


@pytest.mark.parametrize(
    ("dip", "sign", "note"),
    [(-90, 1, "scaled"), (90, -1, "points down"), (0, 1, "not followed"), (-60, 1, "mixes")],
)
def test_up_is_positive(scaled, dip, sign, note):
    channel = scaled(epoch(code="HNZ", dip=dip), code="HNZ")
    np.testing.assert_allclose(channel.values, sign * SIGNAL / 100)
    assert (channel.vertical, channel.azimuth) == (True, None)
    assert note in channel.notes[-1]


def test_a_broken_document_leaves_the_counts(load):
    (channel,) = load(files.zipped({"a": miniseed(), "b.xml": stationxml()[:-40]}))
    assert channel.unit == "counts"
    assert "b.xml was not used" in channel.notes[0]

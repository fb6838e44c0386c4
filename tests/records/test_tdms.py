import logging
import struct

import numpy as np
import pytest

from driftline.errors import InputError
from tests.records.record_files import DT, SIGNAL, START, TIME, tdms, waveform

PARTS = np.split(SIGNAL, 4)


def segments(*properties):
    return tdms(*([("roof", part, own)] for part, own in zip(PARTS, properties, strict=True)))


@pytest.mark.parametrize(
    "properties",
    [
        [waveform(delay) for delay in (0, 0.5, 1, 1.5)],
        [waveform(delay) for delay in (0, 0.52, 0.99, 1.51)],
        [waveform(wf_start_offset=delay) for delay in (0.0, 0.5, 1.0, 1.5)],
        [waveform(), {}, {}, {}],
        [{}, {}, {}, waveform()],
    ],
    ids=["stamped", "jittering", "offsets", "first only", "last only"],
)
def test_the_first_segment_gives_the_start(load, properties):
    (channel,) = load(segments(*properties))
    np.testing.assert_array_equal(channel.values, SIGNAL)
    assert (channel.dt, channel.start, channel.notes) == (DT, START, ())


def test_a_pause_between_segments_is_a_gap(load):
    (channel,) = load(segments(*map(waveform, (0, 0.5, 2, 2.5))))
    assert np.flatnonzero(np.isnan(channel.values)).tolist() == list(range(100, 200))


def test_segments_stamped_when_they_were_written_follow_on(load):
    (channel,) = load(segments(*map(waveform, (0, 0.001, 0.002, 0.003))))
    np.testing.assert_array_equal(channel.values, SIGNAL)
    assert "too early" in channel.notes[0]


def test_a_new_step_or_unit_starts_a_new_part(load):
    channels = load(segments(waveform(), {}, {"wf_increment": 0.02}, {"unit_string": "gal"}))
    assert [(c.dt, c.unit, c.start - START) for c in channels] == [
        (DT, "g", 0),
        (0.02, "g", 1),
        (0.02, "gal", 2),
    ]


@pytest.mark.parametrize("dt", [None, DT])
def test_a_time_channel_rules_over_the_default_step(load, dt):
    time = ("Time", TIME, waveform(wf_increment=1.0, unit_string="s"))
    roof = ("roof", SIGNAL, waveform(wf_increment=1.0))
    (channel,) = load(tdms([time, roof]), dt=dt)
    assert (channel.name, channel.dt, channel.unit, channel.start) == ("roof", DT, "g", START)
    assert load(tdms([roof]), dt=dt)[0].dt == dt


def test_the_axis_has_a_unit(load):
    axes = {"base": ("s", DT), "roof": ("ms", 10.0), "spectrum": ("Hz", 0.5)}
    channels = load(
        tdms([(n, SIGNAL, waveform(wf_xunit_string=u, wf_increment=x)) for n, (u, x) in axes.items()])
    )
    assert [(channel.name, channel.dt) for channel in channels] == [("base", DT), ("roof", DT)]
    assert "'spectrum': its axis is in 'Hz'" in channels[0].notes[0]


@pytest.mark.parametrize("level", [logging.NOTSET, logging.WARNING])
def test_an_unknown_scale_is_refused_whatever_is_logged(load, level):
    scale = {
        "NI_Number_Of_Scales": 1,
        "NI_Scaling_Status": "unscaled",
        "NI_Scale[0]_Scale_Type": "Reciprocal",
    }
    roof = ("roof", SIGNAL, waveform(**scale))
    logging.disable(level)
    try:
        with pytest.raises(InputError, match="scale type: Reciprocal"):
            load(tdms([roof]))
        (base,) = load(tdms([("base", SIGNAL, waveform()), roof]))
    finally:
        logging.disable(logging.NOTSET)
    assert "Reciprocal" in base.notes[0]


def test_a_linear_scale_is_applied(load):
    scale = {"Scale_Type": "Linear", "Linear_Slope": 2.0, "Linear_Y_Intercept": 0.0}
    properties = {"NI_Number_Of_Scales": 1} | {f"NI_Scale[0]_{key}": value for key, value in scale.items()}
    np.testing.assert_array_equal(
        load(tdms([("roof", SIGNAL, waveform(**properties))]))[0].values, 2 * SIGNAL
    )


@pytest.mark.parametrize("extra", [0, 30])
def test_the_last_segment_may_be_open_or_end_within_a_block(load, extra):
    data = bytearray(tdms() + SIGNAL[:extra].tobytes())
    last = data.rindex(b"TDSm")
    struct.pack_into("<q", data, last + 12, len(data) - last - 28 if extra else -1)
    (channel,) = load(bytes(data))
    np.testing.assert_array_equal(channel.values, [*SIGNAL, *SIGNAL[:extra]])
    assert "may be cut off" in channel.notes[0]

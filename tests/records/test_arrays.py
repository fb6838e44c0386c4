"""Each step, unit and start belongs to its own channel, whatever holds the arrays."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftline.errors import InputError
from driftline.records.read import read
from tests.records import record_files as files
from tests.records.record_files import DT, SIGNAL, START, TIME


def flat(tree, mark):
    leaves = {}
    for key, value in tree.items():
        inner = flat(value, mark) if isinstance(value, dict) else {"": value}
        leaves |= {f"{key}{mark}{name}".removesuffix(mark): leaf for name, leaf in inner.items()}
    return leaves


WRITERS = {
    "mat": files.matlab,
    "npz": lambda tree: files.written(np.savez, **flat(tree, ".")),
    "hdf5": lambda tree: files.hdf5(flat(tree, "/"), {}),
}
every_container = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


def facts(channels):
    return {channel.name: (channel.dt, channel.unit, channel.start) for channel in channels}


@every_container
@pytest.mark.parametrize(
    ("tree", "expected"),
    [
        (
            {
                "base": {"acc": SIGNAL, "dt": 0.01, "unit": "g"},
                "roof": {"acc": SIGNAL, "fs": 200, "unit": "gal"},
            },
            {"base.acc": (0.01, "g", None), "roof.acc": (0.005, "gal", None)},
        ),
        (
            {"base": {"acc": SIGNAL}, "roof": {"acc": SIGNAL, "dt": 0.005, "unit": "gal", "t0": 1.5}},
            {"base.acc": (None, None, None), "roof.acc": (0.005, "gal", 1.5)},
        ),
        (
            {"info": {"fs": 100, "units": "g"}, "base": SIGNAL, "roof": {"acc": SIGNAL, "fs": 200}},
            {"base": (0.01, "g", None), "roof.acc": (0.005, "g", None)},
        ),
        (
            {"acc_base": SIGNAL, "acc_roof": SIGNAL, "dt_base": 0.01, "roofFs": 200, "fs_original": 1000},
            {"acc_base": (0.01, None, None), "acc_roof": (0.005, None, None)},
        ),
        (
            {"acc_base": SIGNAL, "acc_roof": SIGNAL, "time_base": TIME, "t_roof": TIME + 1.5},
            {"acc_base": (0.01, None, 0), "acc_roof": (0.01, None, 1.5)},
        ),
        (
            {"base": {"t": TIME, "acc": SIGNAL}, "roof": {"t": TIME / 2, "acc": SIGNAL}},
            {"base.acc": (0.01, None, 0), "roof.acc": (0.005, None, 0)},
        ),
        (
            {"time": {"base": TIME, "roof": TIME / 2}, "acc": {"base": SIGNAL, "roof": SIGNAL}},
            {"acc.base": (0.01, None, 0), "acc.roof": (0.005, None, 0)},
        ),
        (
            {"a": np.column_stack([TIME, SIGNAL]), "b": np.column_stack([TIME / 2 + 3, SIGNAL])},
            {"a 2": (0.01, None, 0), "b 2": (0.005, None, 3)},
        ),
        ({"a": np.column_stack([TIME, SIGNAL]), "b": SIGNAL}, {"a 2": (0.01, None, 0), "b": (0.01, None, 0)}),
        ({"t": 1000 * TIME, "time_unit": "ms", "unit": "g", "acc": SIGNAL}, {"acc": (0.01, "g", 0)}),
    ],
    ids=[
        "structures",
        "one states",
        "nearest",
        "scalars",
        "vectors",
        "own times",
        "groups",
        "matrices",
        "beside",
        "ms",
    ],
)
def test_a_fact_serves_its_own_channel(load, write, tree, expected):
    assert facts(load(write(tree))) == expected


@given(
    st.lists(
        st.tuples(st.sampled_from([0.01, 0.005]), st.sampled_from(["g", "gal"])), min_size=1, max_size=5
    ),
    st.randoms(),
)
def test_the_order_of_the_variables_does_not_matter(floors, rng):
    items = [
        (f"floor{number}.{key}", value)
        for number, (dt, unit) in enumerate(floors)
        for key, value in (("acc", SIGNAL), ("dt", dt), ("unit", unit))
    ]
    rng.shuffle(items)
    assert facts(read(dict(items))) == {f"floor{n}.acc": (*floor, None) for n, floor in enumerate(floors)}


@every_container
def test_facts_that_disagree_are_noted(load, write):
    (channel,) = load(write({"acc": SIGNAL, "dt": 0.01, "fs": 200}))
    assert channel.dt is None
    assert "disagree on its step" in channel.notes[0]
    (channel,) = load(write({"acc": SIGNAL, "t": TIME, "fs": 200}))
    assert channel.dt == DT
    assert "'fs' gives a step of 0.005 s" in channel.notes[0]


def test_a_list_of_units_serves_the_columns_of_a_matrix(load):
    channels = load(files.matlab({"acc": np.column_stack([SIGNAL, SIGNAL]), "units": np.array(["g", "gal"])}))
    assert [channel.unit for channel in channels] == ["g", "gal"]


@pytest.mark.parametrize("write", [files.csv, files.parquet])
def test_columns_take_the_time_that_is_named_after_them(load, write):
    columns = {"acc_base": SIGNAL, "acc_roof": SIGNAL, "time_base": TIME, "time_roof": TIME + 1.5}
    assert [channel.start for channel in load(write(columns))] == [0, 1.5]
    unnamed = load(write(dict(zip(["a", "b", "t1", "t2"], columns.values(), strict=True))))
    assert "disagree on the start" in unnamed[0].notes[0]


@pytest.mark.parametrize("write", [files.matlab, files.csv])
@pytest.mark.parametrize(
    ("name", "days_at_1970"), [("t", 719529), ("t", 25569), ("jd", 2440587.5), ("mjd", 40587)]
)
@pytest.mark.parametrize("dt", [None, DT])
def test_day_numbers(load, write, name, days_at_1970, dt):
    (channel,) = load(write({name: days_at_1970 + (START + TIME) / 86400, "acc": SIGNAL}), dt=dt)
    assert (channel.dt, channel.start, channel.dated) == (DT, pytest.approx(START, abs=1e-4), True)


def test_days_from_an_unknown_origin_give_only_the_step():
    (channel,) = read({"time": 66.5 + TIME / 86400, "acc": SIGNAL})
    assert (channel.dt, channel.dated) == (DT, False)


def test_hdf5_attributes(load):
    attributes = {
        "/": {"dt": 0.02},
        "a": {"units": "g", "sample_rate": 100.0, "scale_factor": 0.1},
        "b": {"units": np.bytes_("gal"), "gain": 2.0},
    }
    a, b = load(files.hdf5({"a": np.rint(10 * SIGNAL).astype("i2"), "b": SIGNAL}, attributes))
    assert facts([a, b]) == {"a": (0.01, "g", None), "b": (0.02, "gal", None)}
    np.testing.assert_allclose(a.values, SIGNAL)
    assert "'gain' of 'b' was not applied" in b.notes[0]


def test_an_hdf5_table_of_named_fields(load):
    table = np.rec.fromarrays([TIME, SIGNAL], names="time,roof")
    (channel,) = load(files.hdf5({"log": table}, {"log": {"units": "g"}}))
    assert (channel.dt, channel.unit) == (DT, "g")


def test_a_pandas_store_is_named(load):
    with pytest.raises(InputError, match="HDFStore"):
        load(files.hdf5({"df/block0_values": SIGNAL}, {"df": {"pandas_type": "frame"}}))


def test_parquet_with_dates_and_text(load):
    when = pd.date_range("2024-03-06 12:00", periods=len(TIME), freq="10ms", tz="UTC")
    for stamps in (when, when.strftime("%Y-%m-%d %H:%M:%S.%f")):
        (channel,) = load(files.parquet({"when": stamps, "site": "yard", "roof": SIGNAL}))
        assert (channel.name, channel.dt, channel.start) == ("roof", DT, START)
        assert "'site'" in channel.notes[0]
    with pytest.raises(InputError, match="different sensors"):
        load(files.parquet({"time": np.repeat(TIME[:100], 2), "id": ["a", "b"] * 100, "acc": SIGNAL}))

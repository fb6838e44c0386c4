import csv

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from driftline.records.read import read
from driftline.records.write import write_table

NAMES = ["time", "=cmd()", "<script>", '+a,"b"', "@x", "-1+2", "étage"]


@given(seed=st.integers(0, 1000), power=st.integers(-12, 12), rate=st.sampled_from([100, 120, 128]))
def test_what_is_written_is_read_back(tmp_path_factory, seed, power, rate):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(60, len(NAMES))) * 10.0**power
    values[rng.random(values.shape) < 0.1] = np.nan
    values[:, 0] = 86000 + np.arange(60) / rate
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write_table(path, NAMES, values)
    channels = read(path)
    assert [channel.name for channel in channels] == NAMES[1:]
    np.testing.assert_allclose([channel.values for channel in channels], values[:, 1:].T, rtol=1e-8)
    np.testing.assert_allclose(channels[0].dt, 1 / rate, rtol=1e-12)


def test_names_cannot_run_as_formulas_and_gaps_are_empty(tmp_path):
    write_table(tmp_path / "a.csv", NAMES, [[0, np.nan, 1, 2, 3, 4, 5]])
    header, row = csv.reader((tmp_path / "a.csv").read_text(encoding="utf-8").splitlines())
    assert header == ["time", "'=cmd()", "<script>", '\'+a,"b"', "'@x", "'-1+2", "étage"]
    assert row[:3] == ["0", "", "1"]


def test_one_column_keeps_its_gaps(tmp_path):
    write_table(tmp_path / "a.csv", ["roof"], [[1.5], [np.nan], [-2.5], [0.5]])
    np.testing.assert_array_equal(read(tmp_path / "a.csv")[0].values, [1.5, np.nan, -2.5, 0.5])


def test_numbers_are_written_as_printf_writes_them(tmp_path):
    random = np.random.default_rng(0)
    hard = [
        0,
        -0.0,
        np.inf,
        -np.inf,
        5e-324,
        1.7e308,
        1e-5,
        1e-4,
        9.9999999999e-5,
        999999999.7,
        1.7e9 + 0.005,
    ]
    values = np.append(hard, random.normal(size=500).round(7) * 10.0 ** random.integers(-12, 16, 500))
    write_table(tmp_path / "a.csv", ["time", "value"], np.column_stack([values, values]))
    assert (tmp_path / "a.csv").read_text().splitlines()[1:] == [f"{one:.14g},{one:.9g}" for one in values]

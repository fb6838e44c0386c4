import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftline.errors import InputError
from driftline.workflows.job import Job, Site
from driftline.workflows.job.file import format_job, load_job

CLEAN = """\
name = "Hôtel"

[building]
storeys = 2
height = [3.5, 0.5]
model = "flexure-shear"

[[sensor]]
level = 0
file = "records/new.csv"

[[sensor]]
level = 2
scale = -1
relative = true
role = "check"
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(content):
        path = tmp_path / "job.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_job(path)

    return write_and_load


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" = ", "\u00a0=\u00a0"),
        CLEAN.replace('"Hôtel"', "\u201cHôtel\u201d").replace('"check"', "\u2018check\u2019"),
        CLEAN.replace("[[sensor]]", "[[Sensor]]", 1).replace("storeys", "STOREYS").replace("true", "True"),
        CLEAN.replace("flexure-shear", "Flexure Shear").replace("check", "CHECK"),
        CLEAN.replace("-1", "\u22121").replace("0.5", ".5"),
    ],
)
def test_saved_forms_give_the_same_job(load, saved):
    assert load(saved) == load(CLEAN)


@pytest.mark.parametrize("written", [r'"records\new.csv"', r'"records\\new.csv"', r"'records\new.csv'"])
def test_a_backslash_in_a_path_separates_folders(load, written):
    assert load(CLEAN.replace('"records/new.csv"', written)).sensor[0].file == r"records\new.csv"


def test_a_backslash_separates_folders_under_every_key_that_names_a_file(load):
    job = load(CLEAN + '[load]\nspectrum_file = "wind\\new.csv"\n[model]\nresult = "runs\\before"\n')
    assert (job.load.spectrum_file, job.model.result) == (r"wind\new.csv", r"runs\before")


def test_file_names_start_from_the_job_file(load, tmp_path):
    assert load(CLEAN).folder == tmp_path


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[3.5, 0.5]", "3,5", "line 5.*decimals with a point"),
        ("[3.5, 0.5]", "[3,5, 0,5]", "line 5.*decimal commas"),
        ("[3.5, 0.5]", "3.5 m", "line 5.*number alone"),
        ("[3.5, 0.5]", "[3.5, -1]", r"'height' in \[building\] must be above 0, not -1"),
        ("[3.5, 0.5]", "[3.5]", "1 values for 2 storeys"),
        ("[3.5, 0.5]", "nan", "must be a finite number"),
        ('"check"', "check", "line 16.*double quotes"),
        ('"check"', '"spare"', "'role' in sensor 2 must be 'fit' or 'check', not 'spare'"),
        ("[[sensor]]", "[sensor]", "line 12.*double brackets"),
        ("storeys = 2", "stories = 2", "Did you mean 'storeys'"),
        ("storeys = 2", "storeys = 2.5", "must be a whole number"),
        ("storeys = 2", "storeys = true", "cannot be true or false"),
        ("storeys = 2", "storeys = 2\nStoreys = 3", "given twice"),
        ("storeys = 2", "", r"'storeys' in \[building\] is missing"),
        ("scale = -1", "window = [1, 2]", r"belongs under \[analysis\]"),
        ("level = 2", "level = 3", "sensor 2 is at level 3, above the roof"),
        ("level = 2", "", "in sensor 2, give either 'level'"),
        ("name =", "folder =", "'folder' is not a key"),
    ],
)
def test_a_fault_gets_one_plain_message(load, old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        load(CLEAN.replace(old, new))
    assert "\n" not in str(caught.value) and "job.toml" in str(caught.value)


def test_what_is_not_a_job_file(load, tmp_path):
    with pytest.raises(InputError, match="not a job file"):
        load("time,roof\n0,1\n")
    with pytest.raises(InputError, match="does not exist"):
        load_job(tmp_path / "other.toml")
    with pytest.raises(InputError, match=r"is a folder, not a job file. Did you mean .*job\.toml"):
        load_job(tmp_path)


def test_a_mapping_may_hold_arrays_and_paths(tmp_path):
    job = load_job(
        {"building": {"storeys": np.int64(2), "mass": np.ones(2)}, "sensor": {"level": 1, "file": tmp_path}}
    )
    assert (job.building.mass, job.sensor[0].file) == ([1, 1], str(tmp_path))


def test_depths_need_no_site_table():
    assert load_job({"sensor": [{"depth": 0}]}).site == Site()


@given(st.text(), st.text(alphabet="a\\\"'#\n\u201c\u00a0u0"), st.floats(1e-300, 1e300))
def test_a_written_job_loads_back(tmp_path_factory, name, file, mass):
    tables = {
        "name": name,
        "building": {"storeys": 2, "mass": mass, "groups": [[1, 2]], "bounds": [1, 2]},
        "site": {},
        "analysis": {"window": [0, 3]},
        "sensor": [{"level": 1, "file": file, "name": name, "channel": "2", "relative": False}],
    }
    path = tmp_path_factory.getbasetemp() / "written.toml"
    path.write_bytes(format_job(Job(**tables)).encode())
    assert load_job(path) == Job(**tables, folder=path.parent)


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(), st.lists, max_leaves=4
)


@given(st.sampled_from(["storeys", "height", "bounds", "groups", "model", "fix_damping"]), ANYTHING)
def test_any_value_loads_or_is_named(key, value):
    try:
        load_job({"building": {"storeys": 2, key: value}})
    except InputError as error:
        assert "[building]" in str(error) and "validation" not in str(error)

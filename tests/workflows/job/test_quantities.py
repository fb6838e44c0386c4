import pytest

import driftline
from driftline import InputError
from driftline.workflows.batch.settings import settings_of
from driftline.workflows.job.floors import levels_of
from tests.support.scores import codes


def building(**keys):
    return driftline.load_job({"building": {"storeys": 2} | keys}).building


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        *(
            ("height", text, 3.2004)
            for text in ("10.5 ft", "10.5FT", "126 in", "10' 6\"", "10'-6\u2033", "10.5'")
        ),
        *(("height", text, 3.2) for text in ("320 cm", "3 200 mm", " 3.2\u00a0m ", "3.2", "3.2 metres")),
        *(("mass", text, 4.1e5) for text in ("410 t", "410 Mg", "4.1e5 kg", "410 tonnes", "410 tf")),
        ("mass", "900 kip", 900 * 453.59237),
        ("mass", "1000 lb", 453.59237),
        ("mass", "160 g", 0.16),
        ("mass", "1 kip s2/in", 175126.835),
        *(("stiffness", text, 9e8) for text in ("900 kN/mm", "900 MN/m", "0.9 GN/m", "9e5 kN m^-1")),
        ("stiffness", "1 t/cm", 980665),
        ("damping", "5 %", 0.05),
        ("azimuth", "35\u00b0", 35),
        ("height", ["12 ft", 3], [3.6576, 3]),
        ("bounds", ["1 MN/m", "2 MN/m"], (1e6, 2e6)),
    ],
)
def test_values_take_units(key, text, value):
    assert getattr(building(**{key: text}), key) == pytest.approx(value)


def test_every_table_takes_units():
    job = driftline.load_job(
        {
            "site": {"boundaries": [0, "100 ft"], "vs": "0.3 km/s", "density": "1.9 t/m\u00b3"},
            "analysis": {"window": ["500 ms", "2 min"], "band": ["0.3 Hz", 10]},
            "simulation": {"peak": "0.1 g"},
            "sensor": [{"depth": "100 ft", "dt": "200 Hz"}],
            "model": {"stiffness": "10 ft", "mass": "5 t"},
        }
    )
    assert (job.site.boundaries, job.site.vs, job.site.density) == ([0, 30.48], 300, 1900)
    assert (job.analysis.window, job.analysis.band, job.simulation.peak) == ((0.5, 120), (0.3, 10), 0.980665)
    assert (job.sensor[0].depth, job.sensor[0].dt, job.model.mass) == (30.48, 0.005, "5 t")


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("height", "410 t", 'no unit for it.*"10.5 ft"'),
        ("height", "3,2 m", "decimal point"),
        ("mass", "1,200 kg", "no commas"),
        ("mass", "410 tons", "tons differ"),
        ("stiffness", "900 kN", "no unit for it"),
        ("height", "-3 m", "above 0"),
        ("height", "tall", "must be a number"),
    ],
)
def test_a_doubtful_value_is_refused(key, text, words):
    with pytest.raises(InputError, match=rf"'{key}'.*{words}"):
        building(**{key: text})


@pytest.mark.parametrize(
    ("places", "levels"),
    [
        (["Basement, west", "4th floor", "Roof: centre"], [0, 4, "roof"]),
        (["1st Floor", "Third floor: N wall", "Free field", "Penthouse roof"], [0, 2, None, None]),
        (["Ground floor", "1st floor", "5F"], [0, 1, 5]),
        (["Basement", "Ground floor", "2nd floor"], [0, 1, 2]),
        (["ground", "level 2", "roof"], [0, 2, "roof"]),
        (["2nd basement", "Los Angeles, 7th Street", "borehole"], [None] * 3),
    ],
)
def test_levels_from_words(places, levels):
    assert levels_of(places) == levels


def test_a_job_in_a_legacy_code_page_keeps_its_name_or_says_why_not(tmp_path, monkeypatch):
    path, name = tmp_path / "job.toml", "\u0428\u043a\u043e\u043b\u0430"
    tables = "[building]\nstoreys = 1\nstiffness = 400\n[simulation]\nduration = 2\n"
    path.write_bytes(f'name = "{name}"\n{tables}'.encode("cp1251"))
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    assert "job-encoding" in codes(driftline.simulate(path))
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert driftline.load_job(path).name == name
    path.write_bytes(f"# {name}\n{tables}".encode("cp1251"))
    assert "job-encoding" not in codes(driftline.simulate(path))


def test_a_later_key_counts_in_a_fingerprint_only_where_it_is_used():
    job = {"building": {"storeys": 2}, "sensor": [{"level": 0}, {"level": "roof", "start": 1.5}]}
    settings = settings_of(driftline.load_job(job))
    assert [(one["level"], "start" in one) for one in settings["sensor"]] == [(0, False), (2, True)]
    assert "repairs" not in settings["analysis"]

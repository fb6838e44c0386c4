import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from driftline.errors import InputError
from driftline.records.formats import delimited
from driftline.records.read import read, select
from tests.records.record_files import SIGNAL, START, TIME, csv, rows, text

ROWS = [(f"{t:.2f}", f"{x:.3f}", f"{x * 100:.2f}") for t, x in zip(TIME, SIGNAL, strict=True)]
BODY = "".join(",".join(row) + "\n" for row in ROWS)
HEADER = "time (s),roof (g),ground (cm/s²)\n"
CLEAN = HEADER + BODY
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def load(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return load


def with_line(number, line, text=CLEAN):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def with_stamps(stamps, name="time"):
    return f"{name},roof (g)\n" + "".join(f"{stamp},{x}\n" for stamp, x in zip(stamps, SIGNAL, strict=True))


def assert_clean(channels):
    assert [(c.name.lower(), c.unit.lower()[:4], c.dt, c.start) for c in channels] == [
        ("roof", "g", 0.01, 0),
        ("ground", "cm/s", 0.01, 0),
    ]
    np.testing.assert_allclose([channels[0].values, channels[1].values / 100], [SIGNAL, SIGNAL], atol=1e-9)


FORMS = {
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "old mac lines": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "decimal commas": SEMICOLONS,
    "decimal commas and spaces": SEMICOLONS.replace(";", "  "),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', SEMICOLONS).replace(";", ","),
    "thousands": re.sub(r"(\d)(\d{3},)", r"\1.\2", SEMICOLONS),
    "single spaces": CLEAN.replace(",", " "),
    "commented header": "# Test 4\n# " + CLEAN.replace(",", " "),
    "titles": "Test 4,,\nOperator,A. N. Other\nGain,1,1\n\n" + CLEAN,
    "row of units": "time,roof,ground\ns,g,cm/s2\n" + BODY,
    "logger header": '"TOA5","x"\ntime,roof,ground\n[s],[g],[cm/s2]\n,Smp,Smp\n' + BODY,
    "wrapped labels": '"time\n(s)","roof\n(g)","ground\n(cm/s2)"\n' + BODY,
    "suffixes": "time_s,roof_g,ground_cm/s2\n" + BODY,
    "capitals": CLEAN.upper(),
    "empty rows": CLEAN.replace("\n0.50", "\n,,\n\n0.50") + ",,\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "fortran": HEADER + "".join(f"{t},{float(x):.5E},{y}\n".replace("E", "D") for t, x, y in ROWS),
    "touching fields": HEADER.replace(",", "  ")
    + "".join(f"{t}{float(x): .4E}{float(y): .4E}\n" for t, x, y in ROWS),
    "title like a header": "Hotel,event 1,east\ntime,roof (g),ground (cm/s2)\n" + BODY,
    "true minus": CLEAN.replace("-", "\u2212"),
    "time last": "roof (g),ground (cm/s2),t\n" + "".join(f"{x},{y},{t}\n" for t, x, y in ROWS),
    "row numbers": "," + HEADER + "".join(f"{i},{','.join(row)}\n" for i, row in enumerate(ROWS)),
    "repeated row": CLEAN.replace("\n0.50", "\n" + ",".join(ROWS[49]) + "\n0.50"),
    "no last line end": CLEAN.rstrip(),
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_match_the_clean_file(load, form):
    assert_clean(load(FORMS[form]))


@given(
    separator=st.sampled_from([",", ";", "\t", "|", ", ", "   "]),
    mark=st.sampled_from(".,"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    titles=st.lists(st.sampled_from(["", "Test 4", "Zürich, 3 March", "# 200 samples"]), max_size=3),
)
def test_forms_combine(load, separator, mark, ending, encoding, titles):
    table = CLEAN.replace(",", "\0").replace(".", "." if "," in separator else mark).replace("\0", separator)
    assert_clean(load("\n".join([*titles, table]).replace("\n", ending).encode(encoding)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(2, "0.00,abc,1.00"), "line 2, column 2: 'abc' is not a number"),
        (with_line(3, "garbage"), "line 3: it has 1 cell"),
        (with_line(90, "0.88,1.0"), "line 90: it has 2 cell"),
        (with_line(90, "0.88,1_0,1.0"), "line 90, column 2"),
        (CLEAN + BODY, "line 202: time goes back"),
        (re.sub(r"\n0\.8\d", "\n0.80", CLEAN), "line 83: the time 0.8 repeats"),
        (CLEAN.replace("\n1.", "\n99999."), "line 102: time jumps"),
        (with_line(90, "0,88;1.5;1,00", SEMICOLONS), "line 90, column 2.*decimal mark"),
        (re.sub(r"(\d)\n", r"\1 cm\n", CLEAN), "line 2, column 3"),
        (CLEAN.replace(".", ","), "line 1: the header has 3 cells, but the rows below have 6"),
        (CLEAN.rstrip()[:-1], "line 201: the last number"),
        ("time,roof (g),ground (g)\ns,g,gal\n" + BODY, "two units"),
        ("12,5\n-13,25\n11,5\n14,75\n", "two whole numbers or one with a decimal comma"),
        ("a;b\n1,234;987\n-2,345;12\n1,001;-5\n", "decimals or thousands"),
        ("980.665\n0.01\n" + "".join(f"{x / 100}\n" for x in SIGNAL), "line 1.*skip_rows"),
        ("200 0.01\n" + "".join(f"{x}\n" for x in SIGNAL), "line 1.*skip_rows"),
        (
            "time,id,a\n" + "".join(f"{i // 3 / 100},{i % 3},{x}\n" for i, x in enumerate(SIGNAL)),
            "different sensors",
        ),
        (
            "time,id,a\n" + "".join(f"{t},{'AB'[i % 2]},1.5\n" for i, t in enumerate(TIME)),
            "different sensors",
        ),
        ("time (s),a (g)\n0,1\n", "line 2: there is only one sample"),
        (HEADER, "no table of samples"),
        ("", "empty"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_doubtful_tables_are_refused_with_the_place(load, content, message):
    with pytest.raises(InputError, match=rf"table\.csv: .*{message}"):
        load(content)


@pytest.mark.parametrize(
    ("stamps", "start", "dated"),
    [
        ([f"2024-03-06 12:00:{t:06.3f}" for t in TIME], START, True),
        ([f"2024-03-06T17:30:{t:05.2f}+05:30" for t in TIME], START, True),
        ([f"06.03.2024 12:00:{t:06.3f}" for t in TIME], START, True),
        ([f"06-Mar-2024 12:00:{t:06.3f}" for t in TIME], START, True),
        ([f"3/16/2024 12:00:{t:06.3f} PM" for t in TIME], START + 10 * 86400, True),
        ([f"06/03/2024 12:00:{t:06.3f}" for t in TIME], START, False),
        ([f"23:59:{59 + t:06.3f}" if t < 1 else f"00:00:{t - 1:06.3f}" for t in TIME], 86399, False),
        ([f"{START + t:.2f}" for t in TIME], START, True),
        ([f"{1000 * (START + t):.0f}" for t in TIME], START, True),
        ([f"{25569 + (START + t) / 86400:.11f}" for t in TIME], START, True),
    ],
)
def test_dates(load, stamps, start, dated):
    (channel,) = load(with_stamps(stamps))
    np.testing.assert_array_equal(channel.values, SIGNAL)
    assert channel.dt == pytest.approx(0.01, rel=1e-6)
    assert (channel.start, channel.dated) == (pytest.approx(start, abs=1e-5), dated)


def test_date_and_time_in_two_columns(load):
    text = with_stamps([f"2024-03-06,12:00:{t:06.3f}" for t in TIME], "Date,Time")
    for form in (text, text.replace(",", " ")):
        (channel,) = load(form)
        assert (channel.name, channel.dt, channel.start) == ("roof", 0.01, START)


def test_whole_stamps_without_a_unit_are_not_taken_as_seconds(load):
    stamps = 500 + 10 * np.arange(len(SIGNAL))
    assert load(with_stamps(stamps))[0].dt is None
    assert load(with_stamps(stamps), dt=0.01)[0].start == 0.5
    assert load(with_stamps(stamps, "time (ms)"))[0].dt == 0.01
    assert load(with_stamps(TIME, "time (ticks)"))[0].dt is None


@pytest.mark.parametrize(("tick", "dt"), [(8333, 0.008333), (100, 0.01)])
def test_xsens_counter_wraps_and_placeholder_goes(load, tick, dt):
    rows = [f"{i},{(i - 50) * tick % 2**32},{x if i else 0}\n" for i, x in enumerate(SIGNAL)]
    (channel,) = load("sep=,\nDeviceTag:,Test\n\nPacketCounter,SampleTimeFine,Acc_X\n" + "".join(rows))
    assert (channel.dt, channel.unit) == (dt, "m/s2")
    np.testing.assert_array_equal(channel.values, SIGNAL[1:])


def test_a_counter_shows_gaps_but_no_step(load):
    counter = np.arange(len(SIGNAL)) + 3 * (TIME > 1)
    (channel,) = load(with_stamps(counter, "sample"))
    assert channel.dt is None
    assert np.flatnonzero(np.isnan(channel.values)).tolist() == [101, 102, 103]


def test_each_channel_may_have_its_own_time(load):
    rows = [
        f"{t},{x}," + (f"{2 * float(t):.2f},{y}\n" if i < 90 else ",\n") for i, (t, x, y) in enumerate(ROWS)
    ]
    channels = load("time,a,time,b\n" + "".join(rows))
    assert [(channel.dt, len(channel.values)) for channel in channels] == [(0.01, 200), (0.02, 90)]


@pytest.mark.parametrize("header", ["level_g,level_1", "acc_N,acc_V", "roof (east),roof (west)", "T,a_g"])
def test_units_are_never_guessed(load, header):
    channels = load(header + "\n" + "".join(f"{x},{y}\n" for _, x, y in ROWS))
    assert [(channel.name, channel.unit) for channel in channels] == [
        (name, None) for name in header.split(",")
    ]


def test_titles_may_state_the_rate_and_unit(load):
    (channel,) = load("Sample rate: 128 Hz\nUnits: gal\nroof\n" + "".join(f"{x}\n" for x in SIGNAL))
    assert (channel.name, channel.dt, channel.unit) == ("roof", 1 / 128, "gal")


def test_one_column_of_decimal_commas(load):
    (channel,) = load("".join(f"{x / 10:.2f}\n".replace(".", ",") for x in SIGNAL))
    np.testing.assert_allclose(channel.values, SIGNAL / 10)


def test_missing_cells_are_gaps_and_empty_rows_are_noted(load):
    roof, ground = load(with_line(12, "0.10,#N/A,"))
    assert np.flatnonzero(np.isnan(roof.values) & np.isnan(ground.values)).tolist() == [10]
    assert "line 4" in load("1.5\n2.5\n\n-3.5\n0.5\n")[0].notes[0]


def test_numbers_count_channels_not_columns(load):
    second = select(load(BODY), 2)
    np.testing.assert_allclose(second.values, 100 * SIGNAL)
    assert "column 3" in second.notes[-1]


def test_a_name_in_another_code_page_can_be_chosen(load):
    channels = load(("time,крыша,земля\n" + BODY).encode("cp1251"))
    assert select(channels, "земля") is channels[1]


def test_the_users_step_rules_unless_it_is_a_rounded_form(load):
    text = with_stamps([f"{i / 128:.3f}" for i in range(len(SIGNAL))])
    assert load(text, dt=0.0078)[0].dt == 1 / 128
    (channel,) = load(text, dt=0.008)
    assert channel.dt == 0.008
    assert "in place of its own step, 0.0078125 s" in channel.notes[-1]


def test_the_users_step_stands_in_for_times_that_make_no_sense(load):
    roof, _ = load(CLEAN + BODY, dt=0.01)
    np.testing.assert_array_equal(roof.values, np.tile(SIGNAL, 2))
    assert "line 202: time goes back" in roof.notes[0]


def test_letters_in_brackets_are_directions_beside_an_east(load):
    names = ["Base (N)", "Base (E)", "Roof [S]", "Roof (V)"]
    channels = load(csv({"time (s)": TIME} | dict.fromkeys(names, SIGNAL)))
    assert [(channel.name, channel.unit) for channel in channels] == [(name, None) for name in names]
    assert load(csv({"time (s)": TIME, "jack (N)": SIGNAL}))[0].unit == "N"


@pytest.mark.parametrize("per_line", [4, 5, 8])
@pytest.mark.parametrize(
    ("title", "values"),
    [("Unknown agency", np.sin(9 * TIME)), ("200 points", np.resize([1.5, -2.5, 0.5], 200))],
)
def test_one_signal_along_the_rows_is_no_table(load, per_line, title, values):
    content = text([title, *rows(values, "%10.4f", per_line)])
    with pytest.raises(InputError, match=f"one signal, {per_line} samples to a row"):
        load(content)
    assert len(load(content, skip_rows=1)) == per_line


def test_channels_that_move_alike_are_a_table(load):
    storeys = np.sin(9 * TIME[:, None] - [0, 0.01, 0.02, 0.03]) * [1, 1.01, 1.02, 1.03]
    assert len(load(text(rows(storeys.ravel(), "%10.4f", 4)))) == 4


@given(
    form=st.sampled_from(
        [
            CLEAN,
            SEMICOLONS,
            CLEAN.replace(",", " "),
            FORMS["trailing separators"],
            CLEAN.replace("\n", ",ok\n"),
            with_stamps([f"2024-03-06T12:00:{t:06.3f}" for t in TIME]),
        ]
    ),
    line=st.integers(60, 200),
    edit=st.sampled_from(
        [
            (r"^", ""),
            (r".*", ""),
            (r"[,; ][^,; ]+,?$", ""),
            (r"$", ",5"),
            (r"^", "#"),
            (r"[^,; ]", ""),
            (r"\d$", "x"),
            (r"[^,; ]*$", "nan"),
            (r"^", '"'),
            (r"\d$", "\0"),
        ]
    ),
)
@settings(max_examples=80)
def test_the_fast_path_agrees_with_the_careful_one(load, form, line, edit):
    text = with_line(line, re.sub(*edit, form.split("\n")[line - 1]), form)

    def outcome():
        try:
            return [(c.name, c.dt, c.notes, c.values.round(9).tobytes()) for c in load(text)]
        except InputError as error:
            return str(error)

    careful = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_TOP_BYTES", 600)
        patch.setattr(delimited, "_BLOCK_BYTES", 600)
        assert outcome() == careful

"""What users rely on is documented, and stays."""

import pytest

from tools import api_reference, public_surface


def test_the_api_reference_is_current():
    is_current = api_reference.PAGE.read_text("utf-8") == api_reference.reference()
    assert is_current, "A public docstring or signature has changed. Run: python dev.py docs"


def test_every_public_name_and_parameter_is_documented():
    assert not api_reference.undocumented()


def test_a_parameter_left_out_of_its_docstring_is_noticed(monkeypatch):
    from driftline.models import respond

    monkeypatch.setattr(respond, "__doc__", "Shake the `model`.\n\nParameters\n----------\ndt : float\n")
    assert "driftline.models.respond: base_acceleration" in api_reference.undocumented()


def test_nothing_public_was_removed_or_renamed():
    pinned = public_surface.pinned()
    assert "1:job" in pinned["driftline.identify()"]
    assert not public_surface.broken(pinned, public_surface.current())


BEFORE = {"driftline": ["run"], "driftline.run()": ["1:job", "2:data=", "dt="], "command run": ["-o="]}


@pytest.mark.parametrize(
    ("owner", "items", "breaks"),
    [
        ("driftline", ["run", "walk"], False),
        ("driftline.walk()", ["1:job"], False),
        ("driftline.run()", ["1:job=", "2:data=", "3:dt=", "unit="], False),
        ("command run", ["-o=", "--fast="], False),
        ("driftline", ["walk"], True),
        ("driftline.run()", ["1:job", "2:data=", "step="], True),
        ("driftline.run()", ["1:job", "data=", "dt="], True),
        ("driftline.run()", ["1:job", "2:data", "dt="], True),
        ("driftline.run()", ["1:job", "2:data=", "dt=", "unit"], True),
        ("command run", ["-o=", "--current"], True),
    ],
)
def test_only_changes_that_break_a_caller_count(owner, items, breaks):
    assert bool(public_surface.broken(BEFORE, BEFORE | {owner: items})) == breaks

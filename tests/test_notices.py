import ast
import json
import re
import shutil
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

import driftline
from driftline.notices import CODES, Notice
from driftline.report.batch.summary import notice_table
from driftline.report.text import notices_text
from driftline.workflows.batch.result import Batch, Item
from driftline.workflows.tracking.result import Message
from tests.support.scores import codes

ROOT = Path(__file__).parents[1]
NOTICES = st.builds(
    Notice, st.sampled_from(list(CODES)), st.sampled_from("abc"), st.lists(st.sampled_from("xy"), max_size=2)
)


def test_the_manual_lists_the_table_of_codes():
    page = (ROOT / "docs" / "notices.md").read_text("utf-8").partition("## Codes")[2]
    rows = re.findall(r"^\| `(.+?)` \| (\w+) \| (.+) \|$", page, re.MULTILINE)
    assert rows == [(code, *entry) for code, entry in CODES.items()]


def test_the_source_uses_every_code_and_no_other():
    paths = [path for path in Path(driftline.__file__).parent.rglob("*.py") if path.name != "notices.py"]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    assert set(CODES) <= {node.value for node in nodes if isinstance(node, ast.Constant)}
    given_first = {
        node.args[0].value
        for node in nodes
        if isinstance(node, ast.Call) and len(node.args) > 1 and isinstance(node.args[0], ast.Constant)
        if ast.unparse(node.func).rpartition(".")[2] in ("Notice", "add", "report", "set_aside", "flaw")
    }
    assert given_first and given_first <= set(CODES)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(NOTICES, max_size=12))
def test_a_result_ranks_its_notices_and_stores_them_whole(notices):
    item = Item(name="event", status="done", notices=notices)
    assert item.notices == [
        notice
        for severity in ("danger", "caution", "note")
        for notice in dict.fromkeys(notices)
        if notice.severity == severity
    ]
    stored = item.model_dump_json()
    assert json.loads(stored)["warnings"] == item.warnings == [notice.text for notice in item.notices]
    assert Item.model_validate_json(stored) == item


def test_the_warnings_of_format_version_1_become_uncoded_notices(tmp_path):
    path = Path(shutil.copytree(ROOT / "tests" / "stored" / "version-1", tmp_path / "old")) / "result.json"
    texts = ["No masses were given.", "The model does not fit the records well."]
    path.write_text(json.dumps(json.loads(path.read_text()) | {"warnings": texts}))
    result = driftline.load_result(path.parent)
    assert result.warnings == texts and codes(result) == ["uncoded"] * 2
    assert codes(Item.model_validate({"name": "event", "status": "done", "warnings": texts})) == codes(result)
    line = TypeAdapter(Message).validate_json('{"sequence": 1, "type": "warning", "time": 0, "text": "Old."}')
    assert (line.code, line.text) == ("uncoded", "Old.")


def test_a_code_of_a_later_release_is_read():
    stored = {"code": "later", "severity": "danger", "text": "New.", "sensors": ["roof"]}
    item = Item.model_validate({"name": "event", "status": "done", "notices": [stored]})
    assert item.model_dump(mode="json")["notices"] == [stored]


def test_the_terminal_names_severity_and_code():
    (block,) = notices_text([Notice("poor-fit", "Poor."), Notice("reading", "Read.")])
    assert block.splitlines() == ["Notices", "  DANGER   Poor. [poor-fit]", "  note     Read. [reading]"]


def test_a_batch_groups_notices_by_code_and_sensor():
    said = {
        "a": [Notice("gaps", "3 gaps", ["roof"]), Notice("reading", "one"), Notice("reading", "two")],
        "b": [Notice("gaps", "5 gaps", ["roof"]), Notice("gaps", "1 gap", ["base"])],
    }
    items = [Item(name=name, status="done", notices=notices) for name, notices in said.items()]
    batch = Batch(command="batch", name="", job={}, checksums={}, items=items, trends=[], reused=0)
    assert notice_table(batch).rows == [
        ["Caution", "b", "1 gap"],
        ["Caution", "a, b", "3 gaps"],
        ["Note", "a", "one"],
        ["Note", "a", "two"],
    ]

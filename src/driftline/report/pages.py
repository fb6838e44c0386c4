"""Self-contained HTML pages from templates, with all text escaped."""

import base64
import hashlib
from collections.abc import Collection, Mapping
from functools import cache
from importlib import import_module, resources
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from driftline.notices import Notice
from driftline.report.text import Summary, TextTable, settings_table, title
from driftline.report.units import shown
from driftline.workflows.batch.store import ITEMS
from driftline.workflows.job.file import format_job, load_records_job
from driftline.workflows.results.demands import is_shaken
from driftline.workflows.results.schema import Document

_LEADING = 3  # notices on the first page, unless more are dangers


def _static(name: str) -> str:
    return (resources.files("driftline.report") / "static" / name).read_text("utf-8")


@cache
def _script() -> Markup:
    """Return uPlot, with its licence in place of the address in its first line, and the code that uses it."""
    library = _static("uPlot.iife.min.js").split("\n", 1)[1]
    return Markup(f"/* uPlot. {_static('uPlot.LICENSE')} */\n{library}\n{_static('charts.js')}")


def _script_hash() -> str:
    """Return the digest by which the page allows its own script, and no other."""
    return Markup("sha256-" + base64.b64encode(hashlib.sha256(_script().encode()).digest()).decode())


def _split(notices: list[Notice]) -> tuple[list[Notice], list[Notice]]:
    """Return the gravest of the ranked notices, one of each code, for the first page; and the others.

    Of those that are alike in severity, a fault of a sensor comes first, as the owner can mend it.
    """
    leading: dict[str, Notice] = {}
    for one in sorted(notices, key=lambda one: (one.severity != "danger", not one.sensors)):
        if one.severity == "danger" or (one.severity == "caution" and len(leading) < _LEADING):
            leading.setdefault(one.code, one)
    return list(leading.values()), [one for one in notices if one not in leading.values()]


def _module(name: str) -> object:
    """Import a part of the report for a template. Matplotlib is slow to load, so this waits for its use."""
    return import_module(f"driftline.report.{name}")


_TEMPLATES = Environment(
    loader=PackageLoader("driftline.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
_TEMPLATES.globals.update(title=title, settings_table=settings_table, shown=shown, module=_module)
_TEMPLATES.globals.update(script=_script, script_hash=_script_hash, split_notices=_split, is_shaken=is_shaken)
_TEMPLATES.globals.update(styles=lambda: Markup(_static("uPlot.min.css") + _static("report.css")))


def render(
    result: Document,
    kind: str,
    reported: Collection[str] = (),
    units: Mapping[str, Mapping[str, str]] | None = None,
) -> str:
    """Return ``report.html`` from the template and package named `kind`.

    It has links to the `reported` items of a batch, and lists the `units` of each column of each CSV file.
    """
    return _TEMPLATES.get_template(f"{kind}.html").render(
        result=result,
        summary=_module(f"{kind}.summary"),
        figures=_module(f"{kind}.figures"),
        job_text=format_job(load_records_job(result.job)) if result.job else "",
        links={name: f"{ITEMS}/{quote(name)}/report.html" for name in reported},
        files=_file_table(units or {}),
    )


def for_notebook(summary: Summary) -> str:
    """Return a summary as a piece of HTML, which takes the notebook's own styles."""
    return _TEMPLATES.get_template("notebook.html").render(blocks=summary.blocks)


def _file_table(units: Mapping[str, Mapping[str, str]]) -> TextTable:
    files: dict[str, list[str]] = {}
    for file, columns in units.items():
        names: dict[str, list[str]] = {}
        for column, unit in columns.items():
            names.setdefault(unit, []).append(column)
        spans = (
            f"{own[0]}{' etc.' * (len(own) > 1)} in {unit}" for unit, own in names.items() if unit not in "1"
        )
        files.setdefault("; ".join(spans), []).append(file)
    rows = [[", ".join(own), text] for text, own in files.items()]
    return TextTable("Units of the CSV files", ["Files", "Columns"], rows, folded=True)

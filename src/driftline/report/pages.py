"""Self-contained HTML pages from templates, with all text escaped."""

from collections.abc import Collection
from functools import cache
from importlib import import_module
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from driftline.report.drawing import embed
from driftline.report.text import settings_table, title
from driftline.reproduction.result import Reproduction
from driftline.workflows.batch.result import Batch
from driftline.workflows.batch.store import ITEMS
from driftline.workflows.compare.result import Comparison
from driftline.workflows.job.file import format_job, load_job
from driftline.workflows.loads.result import LoadResult
from driftline.workflows.plan.result import Plan
from driftline.workflows.results.schema import Document, Result
from driftline.workflows.tracking.result import TrackResult

# Each name is that of a template, and of the package whose `summary` and `figures` it calls.
_KINDS: dict[type, str] = {
    Result: "analysis",
    Batch: "batch",
    Comparison: "compare",
    LoadResult: "loads",
    Plan: "plan",
    Reproduction: "reproduce",
    TrackResult: "tracking",
}


@cache
def _environment() -> Environment:
    loader = PackageLoader("driftline.report")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals.update(embed=embed, title=title, settings_table=settings_table, modules=_modules)
    return environment


def _modules(kind: str) -> list[object]:
    return [import_module(f"driftline.report.{kind}.{name}") for name in ("summary", "figures")]


def render(result: Document, reported: Collection[str] = ()) -> str:
    """Return ``report.html``. That of a batch has a link to each of the `reported` items."""
    kind = next(_KINDS[base] for base in type(result).__mro__ if base in _KINDS)
    summary, figures = _modules(kind)
    template = _environment().get_template(f"{kind}.html")
    return template.render(
        result=result,
        summary=summary,
        figures=figures,
        job_text=format_job(load_job(result.job)) if result.job else "",
        links={name: f"{ITEMS}/{quote(name)}/report.html" for name in reported},
    )

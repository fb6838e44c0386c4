"""Self-contained HTML pages from templates, with all text escaped."""

from collections.abc import Collection
from importlib import import_module
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from driftline.report.analysis import figures as analysis_figures
from driftline.report.analysis import summary as analysis_summary
from driftline.report.drawing import embed
from driftline.report.text import settings_table, title
from driftline.workflows.batch.store import ITEMS
from driftline.workflows.job.file import format_job, load_records_job
from driftline.workflows.results.schema import Document

_TEMPLATES = Environment(
    loader=PackageLoader("driftline.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(embed=embed, title=title, settings_table=settings_table)
_TEMPLATES.globals.update(analysis_summary=analysis_summary, analysis_figures=analysis_figures)


def render(result: Document, kind: str, reported: Collection[str] = ()) -> str:
    """Return ``report.html`` from the template and package named `kind`, with links to `reported` items."""
    return _TEMPLATES.get_template(f"{kind}.html").render(
        result=result,
        summary=import_module(f"driftline.report.{kind}.summary"),
        figures=import_module(f"driftline.report.{kind}.figures"),
        job_text=format_job(load_records_job(result.job)) if result.job else "",
        links={name: f"{ITEMS}/{quote(name)}/report.html" for name in reported},
    )

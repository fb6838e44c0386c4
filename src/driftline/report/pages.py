"""Self-contained HTML pages from templates, with all text escaped."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from driftline.workflows.job.file import format_job, load_job
from driftline.workflows.results.schema import Document


@cache
def _environment() -> Environment:
    loader = PackageLoader("driftline.report")
    return Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def render_page(template: str, document: Document, **context: Any) -> str:
    """Return the page of a result. Templates extend ``base.html``."""
    job_text = format_job(load_job(document.job)) if document.job else ""
    return _environment().get_template(template).render(result=document, job_text=job_text, **context)

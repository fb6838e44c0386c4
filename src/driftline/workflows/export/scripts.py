"""Python scripts from templates. Text reaches them only as a literal, or as a comment that it cannot end."""

import textwrap
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from driftline._text import printable
from driftline._version import __version__
from driftline.workflows.results.schema import Result

_WIDTH = 110


def render(template: str, result: Result, **content: Any) -> str:
    """Return a script, which opens with the result's name and those of its notices that are no mere notes."""
    notices = [one for one in result.notices if one.severity != "note" or one.code.startswith("assumed-")]
    return (
        _environment()
        .get_template(f"{template}.py.jinja")
        .render(name=result.name, notices=notices, version=__version__, **content)
    )


def literal(value: Any) -> str:
    """Return Python for text, numbers, and lists and dicts of them. Numbers keep seven digits."""
    if isinstance(value, dict):
        return f"dict({', '.join(f'{key}={literal(one)}' for key, one in value.items())})"
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    return f"{value:.7g}" if isinstance(value, float) else repr(value)


def comment(text: str, indent: int = 0) -> str:
    """Return `text` as lines of comment."""
    start = " " * indent + "# "
    return textwrap.fill(printable(text), _WIDTH, initial_indent=start, subsequent_indent=start)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"literal": literal, "comment": comment}
    return environment

"""Write docs/api.md from the docstrings of the public modules: ``python dev.py docs``."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from tools.public import MODULES, exports, fields, lineage, members, parameters

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
HEAD = """\
# API reference

`python dev.py docs` makes this page from the docstrings. Units are SI and arrays have the shape
(time, channel), unless an entry says otherwise. The [tutorial](tutorial.md#in-python) and the
[examples](../examples) show the functions in use.
"""
_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_LISTS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises")


def docstring(value: Any) -> str:
    """Return the docstring that was written for `value`: not a base's, nor one made up for a dataclass."""
    text = inspect.cleandoc(value.__doc__ or "")
    return "" if inspect.isclass(value) and text.startswith(f"{value.__name__}(") else text


def member_docstring(cls: type, name: str) -> str:
    """Return the docstring of a member, or else of the one that it overrides."""
    texts = (docstring(vars(base)[name]) for base in lineage(cls) if name in vars(base))
    return next(filter(None, texts), "")


def sections(text: str) -> Iterator[tuple[str, str]]:
    """Yield the title and the body of each numpydoc section. The opening text has no title."""
    parts = ["", *_HEADING.split(text)]
    yield from zip(parts[::2], (body.strip("\n") for body in parts[1::2]), strict=True)


def entries(body: str) -> Iterator[tuple[str, str, str]]:
    """Yield the names, the type and the description of each entry of a section such as Parameters."""
    for entry in re.split(r"\n(?=\S)", body):
        head, _, description = entry.partition("\n")
        names, _, kind = head.partition(" : ")
        yield names, kind, " ".join(description.split())


def undocumented() -> list[str]:
    """Return each public name with no docstring, and each parameter or field that its docstring leaves out.

    A name counts as described if it has an entry, or stands in backticks. Subclasses and overriding methods
    may leave it to their base.
    """
    gaps = []

    def check(title: str, own: str, texts: list[str], names: list[str]) -> None:
        text = "\n\n".join(texts)
        listed = [one[0] for part in texts for head, body in sections(part) if head for one in entries(body)]
        described = {*re.findall(r"\w+", " ".join(listed)), *re.findall(r"`(\w+)`", text)}
        gaps.extend([title] if not own else [f"{title}: {name}" for name in names if name not in described])

    for module in MODULES:
        for name, value in exports(module).items():
            names = [one.name for one in parameters(value)]
            if not inspect.isclass(value):
                check(f"{module}.{name}", docstring(value), [docstring(value)], names)
                continue
            bases = lineage(value)
            names += [] if issubclass(value, BaseModel) else [f for f in fields(value) if f not in names]
            check(f"{module}.{name}", docstring(value), list(map(docstring, bases)), names)
            for key, member, owner in members(value):
                texts = [docstring(vars(base)[key]) for base in bases if key in vars(base)]
                names = [one.name for one in parameters(member)]
                check(
                    f"{owner.__module__}.{owner.__name__}.{key}", member_docstring(value, key), texts, names
                )
    return list(dict.fromkeys(gaps))


def _call(name: str, value: Any) -> str:
    """Return the signature without its annotations, whose spelling varies with the versions installed."""
    plain = [one.replace(annotation=inspect.Parameter.empty) for one in parameters(value)]
    return f"{name}{inspect.Signature(plain)}" if plain or inspect.isfunction(value) else name


def _inline(text: str) -> str:
    """Return running text as Markdown, with what it would take for emphasis or a tag escaped."""
    parts = " ".join(text.replace("``", "`").split()).split("`")
    parts[::2] = [re.sub(r"(\*|<(?=\w)|(?<=\])\()", r"\\\1", part) for part in parts[::2]]
    return re.sub(r"\bdocs/([\w-]+\.md)", r"[\1](\1)", "`".join(parts))


def _prose(text: str) -> Iterator[str]:
    for paragraph in filter(None, text.split("\n\n")):
        if paragraph.startswith((" ", ">>>")):
            yield f"```text\n{textwrap.dedent(paragraph)}\n```"
        else:
            yield "\n".join(map(_inline, re.split(r"\n(?=- )", re.sub("::$", ":", paragraph))))


def _blocks(text: str) -> Iterator[str]:
    for title, body in sections(text):
        if title not in _LISTS:
            yield from _prose(f"{title}: {body}" if title and body[0] not in " >" else body)
            continue
        lines = []
        for names, kind, description in entries(body):
            if kind or title in _LISTS[:3]:
                names = ", ".join(f"`{name.strip()}`" for name in names.split(","))
            lead = "" if title.endswith("Parameters") or title == "Attributes" else f"{title} "
            line = lead + names + (f" ({kind})" if kind else "") + (f": {description}" if description else "")
            lines.append(f"- {_inline(line)}")
        yield "\n".join(lines)


def _class(cls: type, public: dict[type, str]) -> Iterator[str]:
    """Describe the fields and members, except those that a public base's entry has."""
    if bases := [public[base] for base in lineage(cls)[1:] if base in public]:
        yield f"Extends `{bases[0]}`."
    if issubclass(cls, BaseModel):
        shown = [name for name, field in cls.model_fields.items() if field.repr]
        yield "Fields: " + ", ".join(f"`{name}`" for name in shown) + "."
    lines = []
    for name, member, owner in members(cls):
        if owner is not cls and any(base in public and hasattr(base, name) for base in lineage(cls)[1:]):
            continue
        first, *rest = _blocks(member_docstring(cls, name) or "-")
        lines.append(f"- `.{_call(name, member)}`: {first}")
        lines += [textwrap.indent(block, "  ") for block in rest]
    if lines:
        yield "\n".join(lines)


def reference() -> str:
    """Return the page."""
    public = {value: name for module in MODULES for name, value in exports(module).items()}
    blocks = [HEAD.rstrip(), ", ".join(f"[{name}](#{name.replace('.', '')})" for name in MODULES)]
    for module in MODULES:
        blocks += [f"## {module}", *_blocks(docstring(import_module(module)))]
        found = exports(module)
        for name in sorted(found, key=lambda name: (inspect.isclass(found[name]), name)):
            value = found[name]
            blocks += [f"### {name}", f"`{_call(name, value)}`"] if parameters(value) else [f"### {name}"]
            blocks += _blocks(docstring(value))
            blocks += _class(value, public) if inspect.isclass(value) else []
    # Lists that follow each other become one.
    return re.sub(r"(?m)^( *- .*)\n\n(?= *- )", r"\1\n", "\n\n".join(blocks)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8", newline="\n")
    print(f"Wrote {PAGE}", *(f"Not documented: {gap}" for gap in undocumented()), sep="\n")

"""Write docs/api.md from the docstrings of the public modules: ``python dev.py docs``."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from driftline.api.results import Reported, Result
from tools.public import MODULES, exports, fields, lineage, members, parameters

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
HEAD = """\
# API reference

Every public name, from its docstring, with the arguments of the main functions. `help(NAME)` describes the
rest. Units are SI, and arrays have the shape (time, channel).
"""
_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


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


def _summary(text: str) -> str:
    return _inline(text.split("\n\n")[0])


def _arguments(function: Any) -> Iterator[str]:
    for names, kind, description in entries(dict(sections(docstring(function))).get("Parameters", "")):
        if description:
            quoted = ", ".join(f"`{name.strip()}`" for name in names.split(","))
            yield "  - " + _inline(f"{quoted}{f' ({kind})' * bool(kind)}: {description}")


def _class(cls: type, public: dict[type, str]) -> Iterator[str]:
    """Name the fields and members, except those that a public base's entry has."""
    bases = [base for base in lineage(cls)[1:] if base in public]
    if bases:
        yield f"Extends `{public[bases[0]]}`."
    names = list(fields(cls)) if issubclass(cls, BaseModel) else []
    names += [
        _call(name, member)
        for name, member, owner in members(cls)
        if owner is cls or not any(hasattr(base, name) for base in bases)
    ]
    if cls is not Result and issubclass(cls, Reported):
        yield "Like `Result`, it can be saved and shown."
        names = [one for one in names if not hasattr(Reported, one.partition("(")[0])]
        names = [one for one in names if one not in Reported.model_fields]
    if names:
        yield "Has " + ", ".join(f"`{name}`" for name in dict.fromkeys(names)) + "."


def reference() -> str:
    """Return the page."""
    public = {value: name for module in MODULES for name, value in exports(module).items()}
    blocks = [HEAD.rstrip()]
    for module in MODULES:
        found, lines = exports(module), []
        for name in sorted(found, key=lambda name: (inspect.isclass(found[name]), name)):
            value = found[name]
            about = [_summary(docstring(value)), *(_class(value, public) if inspect.isclass(value) else [])]
            lines.append(f"- **`{_call(name, value)}`**  \n  {' '.join(about)}")
            lines += _arguments(value) if module == "driftline" and inspect.isfunction(value) else []
        blocks += [f"## {module}", _summary(docstring(import_module(module))), "\n".join(lines)]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8", newline="\n")
    print(f"Wrote {PAGE}", *(f"Not documented: {gap}" for gap in undocumented()), sep="\n")

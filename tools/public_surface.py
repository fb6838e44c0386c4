"""Pin what users' scripts and jobs rely on. ``python dev.py docs`` adds to the listing, and never removes.

Each line of the listing has an owner, a colon, and what it must keep. Of a function, ``1:job`` is the first
positional parameter and ``dt=`` an optional one. Of a job, ``role=fit`` is a choice.
"""

import dataclasses
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel

import driftline
from driftline.cli.main import app
from driftline.methods.registry import _METHODS
from tools.public import MODULES, exports, fields, members, parameters

LISTING = Path(__file__).parents[1] / "tests" / "manual" / "public_surface.txt"

Surface = dict[str, list[str]]


def _signature(value: Any) -> list[str]:
    return [
        (f"{place}:" if one.kind <= one.POSITIONAL_OR_KEYWORD else "")
        + one.name
        + ("=" if one.default is not one.empty or one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD) else "")
        for place, one in enumerate(parameters(value), start=1)
    ]


def _leaves(annotation: Any) -> Iterator[Any]:
    """Yield the classes and the literal values of which a type is built."""
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    elif get_args(annotation):
        for part in get_args(annotation):
            yield from _leaves(part)
    else:
        yield annotation


def _is_data(leaf: Any) -> bool:
    return isinstance(leaf, type) and (issubclass(leaf, BaseModel) or dataclasses.is_dataclass(leaf))


def _data(path: str, cls: type) -> Iterator[tuple[str, list[str]]]:
    """Yield the keys of a job or a result, and of each table within it."""
    if issubclass(cls, BaseModel):
        types = {name: field.annotation for name, field in cls.model_fields.items()}
        types |= dict.fromkeys(cls.model_computed_fields)
    else:
        types = {field.name: field.type for field in dataclasses.fields(cls)}
    keys = []
    for name, annotation in types.items():
        keys.append(name)
        for leaf in _leaves(annotation):
            if isinstance(leaf, str):
                keys.append(f"{name}={leaf}".replace(" ", "+"))
            elif _is_data(leaf):
                # Every estimate has the same keys, so one line serves for all.
                yield from _data("estimate" if leaf.__name__ == "Estimate" else f"{path}.{name}", leaf)
    yield path, keys


def _facts() -> Iterator[tuple[str, list[str]]]:
    for module in MODULES:
        yield module, list(exports(module))
        for name, value in exports(module).items():
            owner = f"{module}.{name}"
            if inspect.isfunction(value) or parameters(value):
                yield f"{owner}()", _signature(value)
            if inspect.isclass(value):
                yield from _data(owner, value) if issubclass(value, BaseModel) else [(owner, fields(value))]
                for key, member, _ in members(value):
                    yield owner, [key]
                    if inspect.isfunction(member):
                        yield f"{owner}.{key}()", _signature(member)
    # These return records whose classes are not exported; their keys are those of the JSON that is printed.
    for owner, function in (("inspect", driftline.inspect), ("Tracker.feed", driftline.Tracker.feed)):
        for leaf in filter(_is_data, _leaves(function.__annotations__["return"])):
            yield from _data(f"returned by driftline.{owner}", leaf)
    yield "driftline", driftline.__all__
    yield "driftline.Job.analysis", [f"method={name}" for name in _METHODS]
    group: Any = typer.main.get_command(app)
    yield "command", [*group.commands, *(flag for option in group.params for flag in option.opts)]
    for name, command in group.commands.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        for one in command.params:
            spellings = [f"{arguments.index(one) + 1}:argument"] if one in arguments else one.opts
            yield f"command {name}", [s + "=" * (not one.required) for s in (*spellings, *one.secondary_opts)]


def current() -> Surface:
    """Return the public surface of the code as it is."""
    surface: Surface = {}
    for owner, items in _facts():
        surface[owner] = list(dict.fromkeys([*surface.get(owner, []), *items]))
    return surface


def pinned() -> Surface:
    """Return the surface in the listing."""
    lines = (line.partition(":") for line in LISTING.read_text("utf-8").splitlines())
    return {owner: items.split() for owner, _, items in lines}


def _serves(items: list[str]) -> set[str]:
    """Return what the items can stand in for: an optional parameter for a required one, and so on."""
    named = {form for item in items for form in (item, item.partition(":")[2] or item)}
    return named | {item.removesuffix("=") for item in named}


def broken(before: Surface, now: Surface) -> list[str]:
    """Return what would break a script or a job that was written for `before`."""
    faults = []
    for owner, items in before.items():
        faults += [f"{owner} has lost {item}" for item in items if item not in _serves(now.get(owner, []))]
        if owner.endswith("()") or owner.startswith("command "):
            known = {item.rpartition(":")[2].removesuffix("=") for item in items}
            required = [item for item in now.get(owner, []) if not item.endswith("=")]
            faults += [f"{owner} now needs {one}" for one in required if one.rpartition(":")[2] not in known]
    return faults


def main() -> None:
    """Pin what is new. What was lost stays in the listing, so that the test fails until it is back."""
    surface, before = current(), pinned()
    for fault in broken(before, surface):
        print(f"Broken: {fault}")
    for owner, items in before.items():
        if broken({owner: items}, surface):
            surface[owner] = items
    # A class or a table with nothing to keep needs no line, but a call that takes nothing must stay so.
    lines = [" ".join([f"{o}:", *items]) for o, items in sorted(surface.items()) if items or o.endswith("()")]
    LISTING.write_text("\n".join(lines) + "\n", "utf-8", newline="\n")
    print(f"Wrote {LISTING}")


if __name__ == "__main__":
    main()

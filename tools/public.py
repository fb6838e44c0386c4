"""The public modules, and what counts as public in them."""

import dataclasses
import inspect
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from typing import Any

from pydantic import BaseModel

MODULES = (
    "driftline",
    "driftline.models",
    "driftline.models.spectra",
    "driftline.filters",
    "driftline.methods.published",
    "driftline.methods.coloured",
)


def exports(module_name: str) -> dict[str, Any]:
    """Return the functions and classes that a module exports."""
    module = import_module(module_name)
    values = {name: getattr(module, name) for name in module.__all__}
    return {name: one for name, one in values.items() if inspect.isfunction(one) or inspect.isclass(one)}


def lineage(cls: type) -> list[type]:
    """Return a class and those of its bases that belong to driftline, nearest first."""
    return [base for base in cls.__mro__ if base.__module__.startswith("driftline")]


def members(cls: type) -> Iterator[tuple[str, Any, type]]:
    """Yield the name of each public method and property, the member, and the nearest class that has it."""
    seen = set()
    for base in lineage(cls):
        for name, member in vars(base).items():
            if name.startswith(("_", "model_")) or name in seen:
                continue
            if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                seen.add(name)
                yield name, getattr(member, "__func__", member), base
            elif isinstance(member, property | cached_property):
                seen.add(name)
                yield name, member, base


def fields(cls: type) -> list[str]:
    """Return the names of the data that a result, a job or another record holds."""
    if issubclass(cls, BaseModel):
        return list(cls.model_fields)
    names = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    return [name for name in names if not name.startswith("_")]


def parameters(value: Any) -> list[inspect.Parameter]:
    """Return what a caller passes to a function, a method or a class. Results and jobs are not built so."""
    if inspect.isclass(value):
        if issubclass(value, BaseModel) or not any("__init__" in vars(base) for base in lineage(value)):
            return []
    elif not inspect.isfunction(value):
        return []
    found = inspect.signature(value).parameters.values()
    return [one for one in found if one.name not in ("self", "cls") and not one.name.startswith("_")]

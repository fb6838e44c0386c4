"""Load a job from a file or a mapping, and write one as TOML."""

import codecs
import os
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ValidationError

from driftline.errors import InputError
from driftline.records.formats.source import within
from driftline.records.text import decode, legacy_code_page, reads_alike
from driftline.workflows.job import UNPLACED, Job, Site
from driftline.workflows.job.floors import ROOF
from driftline.workflows.job.text import format_value, parse

BLANK = "FILL IN"
"""The value that a draft gives to what only the user knows."""

_MAX_BYTES = 2_000_000
_SYNONYMS = {
    "floors": "storeys",
    "stories": "storeys",
    "levels": "storeys",
    "floor": "level",
    "storey": "level",
    "story": "level",
    "path": "file",
    "column": "channel",
    "weight": "mass",
    "title": "name",
    "gain": "scale",
    "orientation": "azimuth",
}
_EXPECTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "string": "text in quotes",
    "bool": "true or false",
    "list": "a list in brackets",
    "tuple": "a pair such as [1, 10]",
}
_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def load_job(job: Job | Mapping[str, Any] | str | Path) -> Job:
    """Return a checked job.

    Parameters
    ----------
    job : Job, mapping, str or Path
        A job, the tables of a job file, or the path of one. File names in a job file start from its
        folder; those in a mapping start from the working folder.

    Raises
    ------
    InputError
        With the place of the first fault and its remedy.
    """
    return _load(job, None)


def load_records_job(job: Job | Mapping[str, Any] | str | Path) -> Job:
    """Return what `load_job` does, for a job that need not describe a structure or place its sensors."""
    return _load(job, UNPLACED)


def _load(job: Job | Mapping[str, Any] | str | Path, context: str | None) -> Job:
    if isinstance(job, str | os.PathLike):
        path = Path(job).expanduser()
        text, code_page = _read_text(path)
        tables = parse(text, str(path))
        if code_page and reads_alike(str(tables), code_page):
            code_page = None
        update = {"folder": path.absolute().parent, "code_page": code_page}
        job = _validate(tables, str(path), context).model_copy(update=update)
    elif isinstance(job, Mapping):
        job = _validate(job, "The job", context)
    elif not isinstance(job, Job):
        raise InputError(f"A job is the path of a job file, a dict or a Job, not {type(job).__name__}.")
    if job.site is None and any(sensor.depth is not None for sensor in job.sensor):
        job = job.model_copy(update={"site": Site()})
    return job


def format_job(job: Job) -> str:
    """Return the text of a job file that loads as `job`. Settings at their defaults are left out."""
    blocks = []
    for key, content in job.model_dump(exclude_defaults=True).items():
        if isinstance(content, list):
            blocks += [_format_table(f"[[{key}]]", table) for table in content]
        elif isinstance(content, dict):
            blocks.append(_format_table(f"[{key}]", content))
        else:
            blocks.insert(0, f"{key} = {format_value(content)}\n")
    return "\n".join(blocks)


def _format_table(header: str, table: dict[str, Any]) -> str:
    return header + "\n" + "".join(f"{key} = {format_value(value)}\n" for key, value in table.items())


def _read_text(path: Path) -> tuple[str, str | None]:
    """Return the text of a job file, and its code page if that is a legacy one."""
    if os.path.isdir(path):  # noqa: PTH112  (Path.is_dir raises for a name that is too long)
        found = sorted(path.glob("*.toml"))
        raise InputError(
            f"{path} is a folder, not a job file. "
            + (f"Did you mean {found[0]}?" if found else "`driftline init` drafts one from the records.")
        )
    try:
        with path.open("rb") as stream:
            content = stream.read(_MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"The job file {path} does not exist. `driftline init` drafts one.") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"The job file {path} cannot be read: {getattr(error, 'strerror', error)}."
        ) from None
    code_page = legacy_code_page(content)
    if code_page:
        content = content.removeprefix(codecs.BOM_UTF8).decode(code_page, "replace").encode()
    text = decode(content) if len(content) <= _MAX_BYTES else ""
    if "=" not in text or "\0" in text:
        raise InputError(
            f"{path} is not a job file, which is plain text with lines such as storeys = 6. "
            "`driftline init` drafts one from the records."
        )
    return text, code_page


def _validate(tables: Mapping[str, Any], source: str, context: str | None) -> Job:
    blanks: dict[str, list[str]] = {}
    with within(source):
        clean = _normalise(tables, Job, "", blanks)
    if blanks:
        left = "; ".join(f"'{key}' in {_list_places(places)}" for key, places in blanks.items())
        raise InputError(f'{source} is still a draft. Replace each "{BLANK}" with its value: {left}.')
    building = clean.get("building")
    storeys = building.get("storeys") if isinstance(building, dict) else getattr(building, "storeys", None)
    for sensor in clean.get("sensor") or []:
        if storeys and isinstance(sensor, dict) and str(sensor.get("level")).strip().lower() == ROOF:
            sensor["level"] = storeys
    try:
        return Job.model_validate(clean, context=context)
    except ValidationError as error:
        raise InputError(f"{source}: {_explain(error)}.") from None


def _list_places(places: list[str]) -> str:
    if len(places) == 1:
        return places[0]
    return "sensors " + ", ".join(place.removeprefix("sensor ") for place in places)


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    """Return the type of each key that a job file may give in this table."""
    return {key: field.annotation for key, field in model.model_fields.items() if not field.exclude}


def _leaves(annotation: Any) -> list[Any]:
    """Return the classes and literal values of which a type is built."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [leaf for part in get_args(annotation) for leaf in _leaves(part)] or [annotation]


def _table_of(annotation: Any) -> type[BaseModel] | None:
    tables = (leaf for leaf in _leaves(annotation) if isinstance(leaf, type) and issubclass(leaf, BaseModel))
    return next(tables, None)


def _normalise(table: Any, model: type[BaseModel], place: str, blanks: dict[str, list[str]]) -> Any:
    """Return `table` with its keys and choices spelled as in `model`, and note what is left blank."""
    if isinstance(table, model):
        return table
    if not isinstance(table, Mapping):
        raise InputError(f"{place} must be a table of keys and values, not {table!r:.60}.")
    keys = _keys(model)
    clean: dict[str, Any] = {}
    for written, value in table.items():
        key = str(written).strip().lower().replace("-", "_").replace(" ", "_")
        if key not in keys:
            raise InputError(_unknown_key(key, list(keys), place))
        if key in clean:
            raise InputError(f"'{key}' is given twice in {place or 'the job'}: remove one.")
        inner = _table_of(keys[key])
        if inner is None or value is None:
            clean[key] = _plain(value, key, _leaves(keys[key]), place)
            if isinstance(value, str) and value.strip().upper() == BLANK and key != "name":
                blanks.setdefault(key, []).append(place)
        elif get_origin(keys[key]) is list:
            rows = value if isinstance(value, list | tuple) else [value]
            clean[key] = [_normalise(row, inner, f"{key} {n}", blanks) for n, row in enumerate(rows, 1)]
        else:
            clean[key] = _normalise(value, inner, f"[{key}]", blanks)
    return clean


def _plain(value: Any, key: str, allowed: list[Any], place: str) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item, key, allowed, place) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, bool) and bool not in allowed:
        raise InputError(f"'{key}' in {place or 'the job'} cannot be true or false.")
    if isinstance(value, str):
        choice = value.strip().lower().replace("_", "-").replace(" ", "-")
        if choice in allowed:
            return choice
        if key == "method":
            return value.strip().lower()
    return value


def _unknown_key(key: str, valid: list[str], place: str) -> str:
    start = f"'{key}' is not a key of {place or 'a job'}."
    homes = [
        f"[[{name}]]" if get_origin(annotation) is list else f"[{name}]"
        for name, annotation in _keys(Job).items()
        if (table := _table_of(annotation)) and key in _keys(table)
    ]
    if _SYNONYMS.get(key) in valid:
        return f"{start} Did you mean '{_SYNONYMS[key]}'?"
    if nearest := get_close_matches(key, valid, n=1, cutoff=0.8 if homes else 0.6):
        return f"{start} Did you mean '{nearest[0]}'?"
    if homes:
        return f"{start} It belongs under {' or '.join(homes)}."
    return f"{start} The keys are {', '.join(valid)}."


def _explain(error: ValidationError) -> str:
    """Return the first fault in plain words."""
    faults = error.errors()
    path = list(faults[0]["loc"])
    place = ""
    if path and _table_of(_keys(Job).get(str(path[0]))):
        numbered = len(path) > 1 and isinstance(path[1], int)
        place = f"{path[0]} {int(path[1]) + 1}" if numbered else f"[{path[0]}]"
        path = path[2 if numbered else 1 :]
    if not path:
        reason = str(faults[0].get("ctx", {}).get("error", "it must be a table"))
        return f"in {place}, {reason}" if place else reason
    depth = len(faults[0]["loc"]) - len(path) + 1
    same_key = [fault for fault in faults if fault["loc"][:depth] == faults[0]["loc"][:depth]]
    # A key that takes several forms fails once for each: the form that got furthest is the one meant.
    fault = max(same_key, key=lambda f: (not f["type"].endswith("_type"), len(f["loc"])))
    subject = f"'{path[0]}' in {place}" if place else f"'{path[0]}'"
    context = fault.get("ctx", {})
    if fault["type"] == "missing":
        return f"{subject} is missing" if len(fault["loc"]) == depth else f"{subject} needs two values"
    if "error" in context:
        return f"{subject}: {context['error']}"
    expected = _EXPECTED.get(fault["type"].split("_")[0], "of another form")
    for limit, words in _LIMITS.items():
        if limit in context:
            expected = f"{words} {context[limit]:g}"
    if "expected" in context:
        expected = context["expected"]
    if "max_length" in context:
        expected = f"a list of at most {context['max_length']} values"
    if "min_length" in context:
        expected = f"a list of at least {context['min_length']} values"
    return f"{subject} must be {expected}, not {fault['input']!r:.60}"

"""From the jobs and records that a user names to a list of cases, each with a name that suits a folder."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from driftline.errors import InputError
from driftline.workflows.job import Job, RecordSource
from driftline.workflows.job.file import load_job

_LONGEST_NAME = 80
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_SourceT = TypeVar("_SourceT", bound=RecordSource)


@dataclass(frozen=True, eq=False)
class Case:
    """A job with its records, or the error that stops it. `data`, `dt` and `unit` are as for identify."""

    name: str
    job: Job | InputError
    path: Path | None = None
    data: Any = None
    dt: float | None = None
    unit: str | None = None


def find_cases(jobs: Any, records: Any, dt: float | None, unit: str | None) -> tuple[list[Case], str]:
    """Return a case for each job, or for each record under the one job; and the name of a lone job."""
    given = jobs if isinstance(jobs, list | tuple | Iterator) else [jobs]
    found = [job for one in given for job in (_job_files(one) if _is_path(one) else [one])]
    if not found:
        raise InputError("No job was given. Name one or more job files (.toml), before any records.")
    if records is None:
        cases = _named_apart([_job_case(job, number) for number, job in enumerate(found, start=1)])
        return cases, cases[0].job.name if len(cases) == 1 and isinstance(cases[0].job, Job) else ""
    if len(found) > 1:
        raise InputError(f"Records go with one job, but there are {len(found)}. Run a batch for each job.")
    job = _anchored(load_job(found[0]))
    if not job.sensor:
        raise InputError("The job lists no sensor. Add a [[sensor]] table for each.")
    cases = []
    for number, (name, record) in enumerate(_with_names(records), start=1):
        if not _is_path(record):
            served = _with_files(job, {}, job.folder)
            cases.append(Case(name or f"record-{number}", served, None, record, dt, unit))
            continue
        events = [event for path in _expand(record) for event in _events(job, path)]
        for path in events:
            own = path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem
            label = f"{name}-{own}" if name and len(events) > 1 else name or own
            cases.append(Case(label, _reading(job, path), None if name else path))
    if not cases:
        raise InputError("No record was given. Name one or more files or folders, one for each event.")
    return [_titled(case) for case in _named_apart(cases)], job.name


def sources_of(job: Job) -> list[RecordSource]:
    """Return every source of a file that `identify` reads for a job."""
    return [*job.sensor, job.load, RecordSource(file=job.load.spectrum_file)]


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _with_names(records: Any) -> list[tuple[str, Any]]:
    if isinstance(records, Mapping):
        return [(str(name), record) for name, record in records.items()]
    return [("", one) for one in (records if isinstance(records, list | tuple | Iterator) else [records])]


def _in_order(paths: Any) -> list[Path]:
    """Return paths with their numbers in order, so that 2 comes before 10, and without hidden ones."""
    shown = [path for path in map(Path, paths) if not path.name.startswith((".", "~$"))]
    return sorted(shown, key=lambda path: re.sub(r"[0-9]+", lambda run: run[0].zfill(20), str(path)))


def _expand(name: str | Path) -> list[Path]:
    """Return a path, or those that a pattern matches."""
    text = os.path.expanduser(name)  # noqa: PTH111
    if os.path.exists(text) or not re.search(r"[*?]", text):  # noqa: PTH110
        return [Path(os.path.abspath(text))]  # noqa: PTH100
    if matches := _in_order(map(os.path.abspath, glob.glob(text, recursive=True))):  # noqa: PTH207
        return matches
    raise InputError(f"No file matches '{name}'. Check the pattern and the folder.")


def _job_files(name: str | Path) -> Iterator[Path]:
    for path in _expand(name):
        if not path.is_dir():
            yield path
        elif inside := _in_order([*path.glob("*.toml"), *path.glob("*/*.toml")]):
            yield from inside
        else:
            raise InputError(f"{path} holds no job file (.toml). Name the job first, then its records.")


def _anchored(job: Job) -> Job:
    """Return the job with a folder that does not depend on the working folder of a worker."""
    return job.model_copy(update={"folder": job.folder.absolute()})


def _job_case(job: Any, number: int) -> Case:
    path = job if isinstance(job, Path) else None
    name = "" if path is None else path.parent.name if path.stem.lower() == "job" else path.stem
    try:
        checked = _anchored(load_job(job))
    except InputError as error:
        return Case(name or f"job-{number}", error, path)
    return Case(name or checked.name or f"job-{number}", checked, path)


def _files(job: Job) -> list[str]:
    return list(dict.fromkeys(source.file for source in (*job.sensor, job.load) if source.file))


def _inside(folder: Path, file: str) -> list[Path]:
    """Return the files of an event's folder that a name or a pattern in the job stands for."""
    parts = file.replace("\\", "/").split("/")
    for start in range(len(parts)):
        tail = "/".join(parts[start:])
        if parts[start] and ".." not in parts[start:] and not Path(tail).is_absolute():
            if (folder / tail).is_file():
                return [folder / tail]
            if re.search(r"[*?]", tail) and (matches := glob.glob(tail, root_dir=folder)):  # noqa: PTH207
                return [folder / match for match in matches]
    return []


def _events(job: Job, path: Path) -> list[Path]:
    """Return the events at `path`: itself, or the files or folders of a folder that collects events."""
    if not path.is_dir():
        return [path]
    files = _files(job)
    try:
        entries = _in_order(path.iterdir())
    except OSError:
        return [path]
    folders = [entry for entry in entries if entry.is_dir()]
    if len(files) > 1:
        return [path] if any(_inside(path, file) for file in files) else folders or [path]
    suffix = Path(files[0]).suffix.lower() if files else ""
    alike = [entry for entry in entries if entry.is_file() and entry.suffix.lower() not in (".toml", ".xml")]
    alike = [entry for entry in alike if not suffix or entry.suffix.lower() == suffix]
    if files and len(own := _inside(path, files[0])) == 1 and set(alike) <= set(own):
        return [path]
    return alike or folders or [path]


def _with_files(job: Job, files: Mapping[str | None, Path], event: Path) -> Job:
    """Return the job with other `files` for those that it names. An inventory in `event` replaces its own."""

    def named(path: Path) -> str:
        return path.relative_to(job.folder).as_posix() if path.is_relative_to(job.folder) else str(path)

    def moved(source: _SourceT) -> _SourceT:
        update = {"file": named(files[source.file]) if source.file in files else None}
        if source.inventory and len(own := _inside(event, source.inventory)) == 1:
            update["inventory"] = named(own[0])
        return source.model_copy(update=update)

    load = moved(job.load) if job.load.file and files else job.load
    return job.model_copy(update={"sensor": list(map(moved, job.sensor)), "load": load})


def _reading(job: Job, path: Path) -> Job | InputError:
    """Return the job as it applies to one event's file or folder."""
    files = _files(job)
    if not path.is_dir():
        if len(files) > 1:
            return InputError(
                f"The job reads {len(files)} files, so an event is a folder of them, not {path}."
            )
        return _with_files(job, dict.fromkeys([None, *files], path), path.parent)
    names: dict[str | None, Path] = {}
    for file in files or ["*"]:
        matches = _inside(path, file)
        if len(matches) != 1:
            return InputError(f"{path} holds {len(matches) or 'no'} files like '{file}', but must hold one.")
        names[file if files else None] = matches[0]
    return _with_files(job, names, path)


def _titled(case: Case) -> Case:
    if isinstance(case.job, InputError):
        return case
    title = f"{case.job.name}: {case.name}" if case.job.name else case.name
    return replace(case, job=case.job.model_copy(update={"name": title}))


def _safe(name: str) -> str:
    plain = re.sub(r"[^\w.+-]+", "_", name).encode()[:_LONGEST_NAME].decode(errors="ignore").strip("._+-")
    return f"_{plain}" if _RESERVED.match(plain) else plain or "item"


def _named_apart(cases: Sequence[Case]) -> list[Case]:
    """Drop a file that is given twice, and tell equal names apart by their folder or else by a number."""
    unique = list({case.path or id(case): case for case in cases}.values())
    counts = Counter(_safe(case.name).casefold() for case in unique)
    named: dict[str, Case] = {}
    for case in unique:
        name = _safe(case.name)
        if counts[name.casefold()] > 1 and case.path:
            folder = next((up.name for up in case.path.parents if up.name != case.name), "")
            name = _safe(f"{folder}-{name}")
        stem, number = name, 1
        while name.casefold() in named:
            number += 1
            name = f"{stem}-{number}"
        named[name.casefold()] = replace(case, name=name)
    return list(named.values())

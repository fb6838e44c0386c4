"""From record files or arrays, with no job, to set-ups: which channels count, and which is the base."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, get_args

import numpy as np

from driftline.errors import InputError
from driftline.notices import Notices
from driftline.records.align import step_of
from driftline.records.channel import Channel
from driftline.records.observations import Quantity
from driftline.records.read import read, select
from driftline.records.units import SI_UNITS, calibrated_unit, parse_unit
from driftline.signals.coherence import shared_power
from driftline.signals.fourier import to_lines
from driftline.signals.gaps import bridge
from driftline.workflows.job import Job
from driftline.workflows.modes.recordings import Placed, Recording
from driftline.workflows.modes.result import ModalChannel

Choice = Sequence[str | int]

# Records of one structure that were made together share most of their power, and others none but by chance.
_TOGETHER, _BLOCK = 0.3, 64
_BASE = re.compile(r"(?i)(?<![a-z])(ground|base|basement|bsmt|foundation|table|free.?field|bedrock)(?![a-z])")
_INTEGRAL = re.compile(" (velocity|displacement)$")
_UNNAMED = re.compile(r"(?i)(col(umn)?|ch(an(nel)?)?)?[ _]?\d+")


def file_recordings(
    sources: Sequence[Any],
    job: Job,
    dt: float | None,
    unit: str | None,
    base: Choice | None,
    references: Choice,
) -> tuple[list[Recording], Notices]:
    """Return the set-ups that `sources` hold, and what was assumed. `job` gives only settings."""
    notices = Notices()
    labels = [Path(one).stem if isinstance(one, str | os.PathLike) else "" for one in sources]
    if "" in labels or len(set(labels)) < len(labels):
        labels = [f"{label or 'record'} {number}" for number, label in enumerate(labels, start=1)]
    groups = [read(source, dt=dt) for source in sources]
    if references and len(groups) < 2:
        raise InputError("Reference channels join set-ups, so give a file for each of two or more.")
    if not references and not _are_setups(groups):
        origins = [label for label, group in zip(labels, groups, strict=True) for _ in group]
        channels = [channel for group in groups for channel in group]
        names, counts = [], Counter(channel.name for channel in channels)
        for origin, channel in zip(origins, channels, strict=True):
            is_vague = len(groups) > 1 and (counts[channel.name] > 1 or _UNNAMED.fullmatch(channel.name))
            names.append(f"{origin}: {channel.name}" if is_vague else channel.name)
        return [Recording.of("", _placed(channels, names, unit, base, notices), job, [])], notices

    shared, recordings = _shared_names(groups), []
    if not references:
        if not shared or all({one.name for one in group} == set(shared) for group in groups):
            raise InputError(
                "The files were not recorded together, so they are taken for set-ups, but their channels' "
                "names do not show which sensors stayed in place. Name each of those with --reference."
            )
        notices.add(
            "assumed-base", f"Each file was taken for a set-up, with the references {', '.join(shared)}."
        )
    for label, group in zip(labels, groups, strict=True):
        kept = {select(group, one): select(groups[0], one).name for one in references}
        names = [
            kept.get(one, f"{label}: {one.name}" if references or _UNNAMED.fullmatch(one.name) else one.name)
            for one in group
        ]
        recordings.append(Recording.of(label, _placed(group, names, unit, base, notices), job, []))
    return recordings, notices


def _shared_names(groups: list[list[Channel]]) -> list[str]:
    counts = Counter(one.name for group in groups for one in group if not _UNNAMED.fullmatch(one.name))
    return [name for name, count in counts.items() if count > 1]


def _are_setups(groups: list[list[Channel]]) -> bool:
    """Return whether the sources hold several channels each, and were not recorded at one time."""
    if len(groups) < 2 or min(map(len, groups)) < 2:
        return False
    first, second = groups[0], groups[1]
    starts = [one.start if one.dated else one.header_start for one in (first[0], second[0])]
    if starts[0] is not None and starts[1] is not None:
        lengths = [len(one.values) * step_of(one) for one in (first[0], second[0])]
        return not -lengths[1] < starts[1] - starts[0] < lengths[0]
    count = min(len(one.values) for one in first + second)
    a, b = (
        to_lines(bridge(np.column_stack([one.values[:count] for one in own[:6]]))) for own in (first, second)
    )
    return len(a) >= _BLOCK and shared_power(a, b, _BLOCK) < _TOGETHER


def _placed(
    channels: list[Channel], names: list[str], unit: str | None, base: Choice | None, notices: Notices
) -> list[Placed]:
    """Return the channels of motion. If none says its unit, all are taken for accelerations of one scale."""
    default = parse_unit(unit) if unit else None
    units = [calibrated_unit(channel.unit) or default for channel in channels]
    moving = [one is not None and one.quantity in get_args(Quantity) for one in units]
    kept = moving if any(moving) else [one is None for one in units]
    if not any(kept):
        raise InputError("No channel holds acceleration, velocity or displacement. Check the units.")
    if others := [name for name, is_kept in zip(names, kept, strict=True) if not is_kept]:
        listed = ", ".join(others[:8]) + ", ..." * (len(others) > 8)
        notices.add("sensor-not-fitted", f"Channels with no unit of motion were left out: {listed}.", others)
    # Agencies add the integrals of each acceleration, which tell nothing new.
    own_names = {channel.name for channel in channels}
    kept = [
        is_kept and _INTEGRAL.sub("", one.name) not in own_names - {one.name}
        for one, is_kept in zip(channels, kept, strict=True)
    ]
    if base is not None:
        renamed = [replace(channel, name=name) for channel, name in zip(channels, names, strict=True)]
        chosen = [
            renamed.index(select(renamed, one)) if one in names else channels.index(select(channels, one))
            for one in base
        ]
    else:
        several = len({channel.file for channel in channels}) > 1
        words = (f"{one.name} {one.location} {PureWindowsPath(one.file).stem * several}" for one in channels)
        chosen = [i for i, text in enumerate(words) if kept[i] and _BASE.search(text)]
        chosen *= len(chosen) < sum(kept)
        if chosen:
            listed = ", ".join(names[i] for i in chosen)
            text = f"By its name, this was taken for the base: {listed}. If it is not, give --base."
            notices.add("assumed-base", text, [names[i] for i in chosen])
    placed = []
    for number, (channel, name, own) in enumerate(zip(channels, names, units, strict=True)):
        if kept[number]:
            if channel.dt is None:
                raise InputError(f"'{name}' does not say its time step. Give it in s, with --dt or as dt.")
            values = channel.values * (own.factor if own else 1.0)
            signal = replace(channel, values=values, unit=SI_UNITS[own.quantity if own else "acceleration"])
            placed.append(Placed(signal, ModalChannel(name=name, azimuth=channel.azimuth), number in chosen))
    return placed

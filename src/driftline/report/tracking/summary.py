"""The headlines and tables of a track, and the short summary for a terminal."""

import textwrap

from driftline.report.text import (
    Card,
    TextTable,
    card,
    interval,
    notices_text,
    paragraphs,
    stiffness_unit,
    title,
    verdict_text,
)
from driftline.report.units import Unit, shown
from driftline.workflows.results.schema import Estimate
from driftline.workflows.tracking.result import TWIST, Loss, Track, TrackResult

_MOST_CHANGES = 40


def value_unit(track: Track) -> Unit:
    """Return the unit in which to show the stiffnesses or the Vs."""
    if track.structure == "site":
        return shown("m/s")
    metric = "N m/rad" if track.direction == TWIST else "N/m"
    return stiffness_unit([part.value for part in track.parts], track.per_unit_mass, metric)


def quantity(track: Track) -> str:
    """Return the name of what is tracked."""
    return "Vs" if track.structure == "site" else "torsional " * (track.direction == TWIST) + "stiffness"


def part_name(track: Track, number: int) -> str:
    """Return "Storey 3", or the depths of a layer."""
    if track.structure == "building":
        return f"Storey {number}"
    top, bottom = track.boundaries[number - 1 : number + 1]
    return f"Layer {number}, {shown('m').number(top)} to {shown('m').show(bottom)}"


def where(loss: Loss) -> str:
    """Return "storey 3", "storeys 2 and 6" or "somewhere in storeys 4 to 7"."""
    numbers, noun = loss.storeys or loss.layers, "storey" if loss.storeys else "layer"
    if len(numbers) == 1:
        return f"{noun} {numbers[0]}"
    listed = f"{', '.join(map(str, numbers[:-1]))} and {numbers[-1]}"
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        listed = f"{numbers[0]} to {numbers[-1]}"
    return f"{'' if loss.placed else 'somewhere in '}{noun}s {listed}"


def percent(estimate: Estimate, sign: int = 1) -> str:
    """Return a loss in per cent, with its interval."""
    value, (low, high) = sign * estimate.value, sorted([sign * estimate.low, sign * estimate.high])
    decimals = 1 if high - low < 0.05 else 0
    return "{:z.{n}f} % ({:z.{n}f} to {:z.{n}f})".format(100 * value, 100 * low, 100 * high, n=decimals)


def amount(loss: Loss) -> str:
    """Return the size of a change in words."""
    sign = 1 if loss.loss.value > 0 else -1
    text = f"{'loss' if sign > 0 else 'gain'} of {percent(loss.loss, sign)}"
    if loss.modulus_loss:
        text += f" in Vs, which is {sign * 100 * loss.modulus_loss.value:.0f} % in shear modulus"
    text += " together" * (len(loss.storeys or loss.layers) > 1)
    return text + (f", or about {abs(100 * loss.loss_if_one):.0f} % in one" if loss.loss_if_one else "")


def net_change(track: Track) -> tuple[str, str]:
    """Return what lasts in a few words, and a sentence that explains it."""
    if (net := track.net_change) is not None:
        began = "".join([f", from about {one.time:.1f} s" for one in track.changes if one.lasting][:1])
        head = "Lasting loss" if net.loss.value > 0 else "Lasting gain"
        return f"{head} of {quantity(track)}", f"{where(net).capitalize()}{began}: a {amount(net)}."
    bound = max(part.loss.high for part in track.parts)
    passing = "What changed has recovered, within the intervals. " * bool(track.changes)
    noun = "one storey" if track.structure == "building" else "the Vs of one layer"
    return (
        "No lasting change found",
        f"{passing}A loss of up to {100 * bound:.0f} % in {noun} is not ruled out.",
    )


def headlines(track: Track) -> list[Card]:
    """Return the main findings."""
    return [
        (f"From {track.start:g} to {track.last_informed:g} s", *net_change(track)),
        card("First frequency at the start", track.first_frequency_at_start, 1, "Hz"),
        card("First frequency at the end", track.first_frequency_at_end, 1, "Hz"),
    ]


def change_table(track: Track) -> TextTable:
    """Return the declared changes: the largest, if there are very many."""
    largest = sorted(track.changes, key=lambda change: -abs(change.loss.value))[:_MOST_CHANGES]
    rows = [
        [
            f"{change.time:.1f}",
            f"{change.declared:.1f}",
            change.kind,
            where(change),
            amount(change),
            f"{change.frequency_before:.3g} to {change.frequency_after:.3g}",
            "yes" if change.lasting else "no",
        ]
        for change in sorted(largest, key=lambda change: change.time)
    ]
    headings = ["Began (s)", "Declared (s)", "Kind", "Where", "Size", "First frequency (Hz)", "Lasting"]
    more = f" (the largest {len(rows)} of {len(track.changes)})" * (len(rows) < len(track.changes))
    note = "Each change is measured from the one before. It is lasting if the record ends changed that way."
    return TextTable(f"Changes of {quantity(track)}{more}", headings, rows, note=note)


def part_table(track: Track) -> TextTable:
    """Return each storey or layer at the end, the top one first."""
    scale, unit = value_unit(track)
    parts = track.parts[::-1] if track.structure == "building" else track.parts
    rows = [[part_name(track, one.number), interval(one.value, scale), percent(one.loss)] for one in parts]
    heading = f"{quantity(track).capitalize()} ({unit})"
    return TextTable("At the end of the record", ["", heading, "Loss since the start"], rows)


def sensor_table(track: Track) -> TextTable:
    """Return how well each sensor was modelled."""
    rows = [
        [
            one.name,
            f"{one.position * (1 if track.structure == 'building' else shown('m').scale):.4g}"
            + f": {one.location}" * bool(one.location),
            "not used" if one.error is None else f"{100 * one.error:.1f} %",
        ]
        for one in track.sensors
    ]
    place = "Level" if track.structure == "building" else f"Depth ({shown('m').name})"
    return TextTable("Sensors", ["Sensor", place, "Misfit in the fitted band"], rows)


def summarise(result: TrackResult) -> str:
    """Return the answer and the notices as plain text."""
    blocks: list[str | TextTable] = []
    for track in result.all_tracks:
        start, end = (interval(one) for one in (track.first_frequency_at_start, track.first_frequency_at_end))
        lines = [title(track)] * (len(result.all_tracks) > 1) + [
            textwrap.fill(". ".join(net_change(track)), 100)
        ]
        blocks.append("\n".join([*lines, f"First frequency: {start} Hz at the start, {end} Hz at the end."]))
        blocks += [change_table(track)] if track.changes else []
    return paragraphs(result.name, verdict_text(result.verdict), *blocks, *notices_text(result.notices))

"""The summary table of a batch, as CSV."""

import csv
from pathlib import Path

from driftline.records.write import FORMULA_STARTS
from driftline.workflows.batch.result import Batch, Finding

Row = dict[str, str | float | None]

_LEADING = ["item", "status", "date", "window_start", "window_end", "structure", "direction"]
_TRAILING = ["warnings", "error"]


def write_summary(batch: Batch, path: Path) -> None:
    """Write a row for each analysis of each item, and one for each item that failed. Units are SI."""
    rows = []
    for item in batch.items:
        start, end = item.window or (None, None)
        common: Row = {"item": item.name, "status": item.status, "date": item.date, "error": item.error}
        common |= {"window_start": start, "window_end": end, "warnings": " ".join(item.warnings)}
        rows += [common | _figures(finding) for finding in item.findings] or [common]
    names = [name for row in sorted(rows, key=len, reverse=True) for name in row if name not in _TRAILING]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(
            file, list(dict.fromkeys([*_LEADING, *names, *_TRAILING])), lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)


def _figures(finding: Finding) -> Row:
    row: Row = finding.model_dump(
        include={"structure", "direction", "base_acceleration", "top_acceleration", "peak_drift_ratio"}
    )
    estimates = {f"frequency_{number}": one for number, one in enumerate(finding.frequencies, start=1)}
    for name, estimate in (estimates | {"damping_1": finding.damping}).items():
        row |= {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
    for part in finding.parts:
        name = f"{'vs' if finding.structure == 'site' else 'stiffness'}_{part.first}"
        name += f"_to_{part.last}" * (part.last > part.first)
        row |= {name: part.value.value, f"{name}_low": part.value.low, f"{name}_high": part.value.high}
        if part.determined is not None:
            row[f"{name}_determined"] = str(part.determined).lower()
    return row


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(FORMULA_STARTS) else value
    return "" if value is None else f"{value:.10g}"

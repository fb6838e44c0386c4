"""The parts of a result as pandas frames."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from driftline._arrays import Array

if TYPE_CHECKING:
    import pandas as pd


def of_entries(entries: Iterable[BaseModel | Mapping[str, Any]]) -> "pd.DataFrame":
    """Return a row for each entry, by its `number` if it has one.

    An estimate gives the columns NAME, NAME_low and NAME_high. A column that no entry fills is left out.
    """
    import pandas as pd

    rows = [_flat(one.model_dump() if isinstance(one, BaseModel) else one) for one in entries]
    frame = pd.DataFrame(rows).dropna(axis=1, how="all")
    return frame.set_index("number") if "number" in frame else frame


def numbered(entries: Iterable[BaseModel]) -> "pd.DataFrame":
    """Return `of_entries` for entries that are numbered from 1 by their place."""
    return of_entries({"number": number} | one.model_dump() for number, one in enumerate(entries, start=1))


def against(name: str, index: Array, columns: Sequence[str], values: Array) -> "pd.DataFrame":
    """Return histories or spectra of shape (row, column), with an index of this `name`."""
    import pandas as pd

    return pd.DataFrame(values, pd.Index(index, name=name), list(columns), copy=True)


def _flat(entry: Mapping[str, Any], lead: str = "") -> dict[str, Any]:
    row: dict[str, Any] = {}
    for key, value in entry.items():
        name = lead if key == "value" and lead and "low" in entry else f"{lead}_{key}".lstrip("_")
        if isinstance(value, Mapping):
            row |= _flat(value, name)
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            row |= _flat(dict(enumerate(value, start=1)), name)  # type: ignore[arg-type]
        elif value != []:
            row[name] = value
    return row

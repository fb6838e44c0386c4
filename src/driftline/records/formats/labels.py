"""Column labels: the name, the unit within it, and whether the column keeps time."""

import re
import unicodedata
from collections.abc import Sequence

from driftline.records.units import find_unit
from driftline.records.write import FORMULA_STARTS

_BRACKETED = re.compile(r"(.*?)[ _]?[(\[{]([^\[\]{}()]*(?:\([^()]*\)[^\[\]{}()]*)?)[)\]}]")
_TIME = "times?|zeit|zeitstempel|temps|tiempo|tempo|tijd|tid|czas|zaman|время|時間|時刻|时间"
_QUALIFIER = "elapsed|relative|rel|absolute|abs|utc|gps|unix|epoch|date|sample|stamp|fine|local|system"
_TIME_NAME = re.compile(rf"(?:{_QUALIFIER})*(?:{_TIME})(?:{_QUALIFIER})*")
_TIME_HINT = re.compile(rf"t\d*|ts|date|datenum|m?jd|epoch|xvalue|.*(?:{_TIME}|elapsed).*")
_COUNTER = re.compile(
    r"(?:packet|sample|frame|record|row|scan|seq|sequence|point)s?(?:counter|count|index|number|num|no|id)?"
    r"|counter|index|idx|number|no|nr|id|n|i|unnamed0|"
)


def fold(text: str) -> str:
    """Return `text` without its letter case, odd spaces or Unicode variants."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(name))


def words(name: str) -> list[str]:
    """Split a name such as "accRoof_2" into its words and numbers, in lower case."""
    return re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)))


def owners(name: str, labels: Sequence[str]) -> tuple[list[int], int]:
    """Return which `labels` share the most words with `name`, as acc_roof with time_roof, and how many."""
    own = {word for word in words(name) if not re.fullmatch(rf"t|{_TIME}", word)}
    shared = [len(own.intersection(words(label))) for label in labels]
    most = max(shared, default=0)
    return [index for index, count in enumerate(shared) if count == most], most


def names_time(name: str) -> bool:
    """Tell whether `name` can only mean time."""
    return bool(_TIME_NAME.fullmatch(_letters(name)))


def hints_time(name: str, unit: str | None) -> bool:
    """Tell whether a column with this label is time, provided that it rises."""
    if known := find_unit(unit or name):
        return known.quantity == "time"
    return bool(_TIME_HINT.fullmatch(_letters(name))) or bool(re.search(r"^t(?:_|[A-Z])|_t$", name))


def hints_counter(name: str) -> bool:
    """Tell whether a column of this name counts rows, provided that it rises in whole numbers."""
    return bool(_COUNTER.fullmatch(_letters(name)))


def _plain(label: str) -> str:
    return " ".join(label.replace("\uff08", "(").replace("\uff09", ")").split())[:200]


def split_label(label: str) -> tuple[str, str | None]:
    """Split "roof (g)" or "roof [g]" into name and unit. Any other brackets stay in the name."""
    label = _plain(label)
    if label.startswith("'") and label[1:].lstrip().startswith(FORMULA_STARTS):
        label = label[1:].lstrip()
    match = _BRACKETED.fullmatch(label)
    if match and find_unit(match[2]):
        return match[1], match[2].strip()
    return label, None


def split_suffix(label: str) -> tuple[str, str | None]:
    """Split a label such as "roof_g", "roof in cm/s2" or "time/s" into name and unit."""
    for match in re.finditer(r"(?<=\w)(?: in | ?[_/,:] ?| )(?=\S)", label):
        name, suffix = label[: match.start()], label[match.end() :]
        unit = find_unit(suffix)
        # A lone letter is more often a direction or a place: north, south, vertical, middle.
        if unit and (
            hints_time(name, None) if unit.quantity == "time" else fold(suffix) not in ("n", "v", "m")
        ):
            return name, suffix
    return label, None


def split_labels(labels: Sequence[str]) -> list[tuple[str, str | None]]:
    """Return the name and unit in each label of a table.

    A short suffix without brackets may be no unit ("level_g" beside "level_1"), so it counts only if every
    signal has one.
    """
    # Beside "roof (E)", the N, S and V of "roof (N)" are directions, not newtons, seconds and volts.
    if any(re.search(r"[(\[][EWUZ][)\]]$", _plain(label)) for label in labels):
        directed = {label for label in labels if re.search(r"[(\[][NSV][)\]]$", _plain(label))}
        directed = {label for label in directed if not hints_time(split_label(label)[0], None)}
        if directed:
            others = iter(split_labels([label for label in labels if label not in directed]))
            return [(_plain(label), None) if label in directed else next(others) for label in labels]
    plain = [split_label(label) for label in labels]
    suffixed = [(name, unit) if unit else split_suffix(name) for name, unit in plain]
    signals = [(name, unit) for name, unit in suffixed if not (hints_time(name, unit) or hints_counter(name))]
    trusted = all(unit for _, unit in signals)
    return [
        (name, unit)
        if unit and (hints_time(name, unit) or len(unit) > 2 or (trusted and len(name) > 1))
        else fallback
        for (name, unit), fallback in zip(suffixed, plain, strict=True)
    ]

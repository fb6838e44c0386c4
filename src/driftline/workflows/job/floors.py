"""The levels that the places in headers stand for, such as "Basement", "4th floor" and "Roof"."""

import re
from collections.abc import Sequence

ROOF = "roof"
"""The value of a sensor's `level` that stands for the number of storeys."""

_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
_FLOOR = r"(?:floor|flr|fl|level|lvl)"
_NUMBERED = re.compile(
    rf"\b(\d{{1,3}})(?:st|nd|rd|th)? ?{_FLOOR}\b|\b{_FLOOR} ?(\d{{1,3}})\b|\b(\d{{1,3}})(?:st|nd|rd|th|f)\b"
)
# Places beside the building, above its roof, between its floors, or in one of several basements.
_UNCLEAR = re.compile(
    r"free.?field|penthouse|mezzanine|ceiling|(?:low|lower|upper|high) roof|sub.?basement|parking|\bb\d"
    r"|\d\w* basement|basement (?:level )?\d|(?:floor|level) -\d"
)


def levels_of(places: Sequence[str]) -> list[int | str | None]:
    """Return the level of each place, or None where its words give none.

    Floors are counted as in North America, where the first is the ground floor, unless both are named. The
    base is the basement if there is one.
    """
    floors = [_floor(place) for place in places]
    numbers = {floor for floor in floors if isinstance(floor, int)}
    ground = 0 if 0 in numbers or (1 in numbers and "ground" in floors) else 1
    # Columns named "level 2" beside "ground" or "base" are in the job's own terms.
    if any(re.match(r"level[ _]\d", place.lower()) for place in places) and {"ground", "base"} & set(floors):
        ground = 0
    base = ground - ("basement" in floors)
    named: dict[str, int | str] = {"base": 0, "basement": 0, "ground": ground - base, ROOF: ROOF}
    return [floor - base if isinstance(floor, int) else named.get(floor) for floor in floors]


def _floor(place: str) -> int | str:
    words = place.lower().replace("_", " ")
    for number, ordinal in enumerate(_ORDINALS, start=1):
        words = re.sub(rf"\b{ordinal}(?= {_FLOOR})", f"{number}th", words)
    if _UNCLEAR.search(words) or re.search(r"\d(?:st|nd|rd|th) (?:st|street|ave|avenue)\b", words):
        return ""
    if named := re.search(r"\b(roof|basement)\b", words):
        return named[1]
    if numbered := _NUMBERED.search(words):
        return int(next(filter(None, numbered.groups())))
    named = re.search(r"\b(ground|base)\b", words)
    return named[1] if named else ""

"""ASA 2.0 (Archivo Estandar de Aceleracion), of UNAM and the other Mexican networks."""

import re

from driftline.records.channel import Channel
from driftline.records.formats.headers import find_date, find_number, find_text, oriented, peak_notes
from driftline.records.formats.lines import Lines
from driftline.records.formats.source import RecordFile

_RULE = "---------+"
_DAY = 86400


def detect(source: RecordFile) -> bool:
    """Tell whether `source` has the title of an ASA file."""
    return bool(re.search(r"^ *ARCHIVO EST.NDAR DE ACELERACI.N", source.title, re.MULTILINE))


def read(source: RecordFile) -> list[Channel]:
    """Return every channel."""
    lines, top = Lines(source.read()), []
    while not lines.peek().startswith(_RULE):
        top += lines.take()
    lines.take(3)
    lines.expect(re.escape(_RULE), "the rule above the samples")
    header = "\n".join(top)
    directions = _each("ORIENTACI.N", header)
    steps, rates, counts, peaks = (
        [find_number("^", cell) for cell in _each(key, header)] + [None] * len(directions)
        for key in (
            "INTERVALO DE MUESTREO",
            r"VEL\. DE MUESTREO",
            r"NUM\. TOTAL DE MUESTRAS",
            r"ACEL\. MAX\. ?\(Gal\)",
        )
    )
    if not directions or not all(count and count > 0 for count in counts[: len(directions)]):
        raise lines.error("the header above does not give the direction and the samples of each channel")
    width = find_text(r"FORMATO DATOS.*: *\(?\d*F(\d\d?)\.", header)
    table = lines.table(len(directions), int(width or 10), int(max(filter(None, counts))))
    lines.finish()
    start, station = _start(header), find_text(r"CLAVE DE LA ESTACI.N *:(.*)", header)
    channels = []
    for direction, column, step, rate, count, peak in zip(
        directions, table.T, steps, rates, counts, peaks, strict=False
    ):
        values, notes = column[: int(count or 0)], lines.notes
        # The interval is printed to few digits, so the rate is the more exact where the two agree.
        dt = 1 / rate if rate and (not step or abs(rate * step - 1) < 0.03) else step
        channel = Channel(
            name=f"{station}.{direction}",
            values=values,
            dt=dt,
            unit=find_text(r"UNIDADES DE LOS DATOS *: *([^\s(]+)", header) or None,
            start=start,
            dated=start is not None,
            location=find_text(r"NOMBRE DE LA ESTACI.N *:(.*)", header),
            notes=notes + peak_notes(values, peak, 0.01),
        )
        # West is "oeste".
        bearing = re.sub(r"(?<=\d)O$", "W", direction.partition(";")[0].upper())
        channels.append(oriented(channel, {"+V": "up", "-V": "down"}.get(bearing, bearing)))
    return channels


def _each(key: str, header: str) -> list[str]:
    """Return a field's value for each channel, from its lines for C1-C6 and C7-C12."""
    found = re.findall(rf"^{key}[^:\n]*C\d-C\d[^:\n]*:(.*)", header, re.MULTILINE | re.IGNORECASE)
    return [cell.strip() for line in found if line.strip(" /") for cell in line.strip(" /").split("/")]


def _start(header: str) -> float | None:
    """Return the start. Only its time of day is given, so the day is the one nearest to the earthquake."""
    date = find_text(r"FECHA DEL SISMO[^:\n]*:(.*)", header)
    start, origin = (
        find_date(f"{date} " + find_text(rf"{key}[^:\n]*:(.*)", header))
        for key in ("HORA DE LA PRIMERA MUESTRA", "HORA EPICENTRO")
    )
    return start + _DAY * round((origin - start) / _DAY) if start and origin else start

"""The text of a job file: TOML as editors and word processors leave it, and TOML written from a job."""

import re
import tomllib
from typing import Any

from driftline._text import printable
from driftline.errors import InputError

_TOKEN = re.compile(
    r"""
    (?P<comment>\#[^\n]*)
    | (?P<path>(?i:\b(?:\w*file|inventory|result|mass|stiffness|damping|shapes|frequencies|periods))
        [^\S\n]*=[^\S\n]*)"(?!"")(?P<name>(?:[^"\\\n]|\\.)*)"
    | (?P<text>"{3}(?:[^\\]|\\[\s\S])*?"{3,5} | '{3}[\s\S]*?'{3,5} | "(?:[^"\\\n]|\\.)*" | '[^'\n]*')
    | [\u201c\u201d\u201e\u00ab](?P<double>[^\n\u201c\u201d\u00bb"]*)[\u201c\u201d\u00bb"]
    | [\u2018\u2019\u201a](?P<single>[^\n\u2018\u2019']*)[\u2018\u2019']
    | (?P<header>^[ \t]*\[\[?[ \t]*[A-Za-z]+[ \t]*\]\]?)
    | (?P<boolean>\b(?i:true|false)\b)
    | (?P<space>[^\S\n\t ]|[\u200b\ufeff\x1a])
    | (?P<minus>[\u2212\u2013])
    | (?P<point>(?<![\w.\]"'])\.(?=\d))
    """,
    re.VERBOSE | re.MULTILINE,
)
_PATH_ESCAPE = re.compile(r'\\(?:[\\"]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
_UNIT_HINT = 'write the number alone, in SI units, or put it in quotes with its unit: "10.5 ft"'
_HINTS = (
    (r"=\s*[-+]?[\d.]+,\d", "write decimals with a point (3.2), and put a list in brackets ([3.2, 3.0])"),
    (r"(?i)^\s*\[\s*sensors?\s*\]", "start each sensor with [[sensor]], in double brackets"),
    (r"=\s*(#.*)?$", "the value is missing"),
    (r"=\s*[-+]?[\d.]+\s*[,;]", "put a list in brackets, with commas between its values: [3.2, 3.0]"),
    (r"=\s*\[.*;", "separate the values of a list with commas, and write decimals with a point"),
    (r"=\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(?:[^\W\deE]|[%'])[\w/^ ]*(#.*)?$", _UNIT_HINT),
    (r"=\s*[^\W\d]", 'put text in double quotes: key = "text"'),
    ("\ufffd", "its text is in an old code page, so save the file as UTF-8"),
    (r"\\", "put text that holds a backslash in single quotes"),
    (r"^[^=\[]+$", "write key = value, or start a comment with #"),
)


def quote(text: str) -> str:
    """Return `text` as a TOML string on one line."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in escaped) + '"'


def format_value(value: object) -> str:
    """Return a boolean, number, text, or list or table of them as TOML."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return quote(value)
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(format_value, value)) + "]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{quote(key)} = {format_value(item)}" for key, item in value.items()) + " }"
    return str(value)


def parse(text: str, source: str) -> dict[str, Any]:
    """Return the tables in `text`, or raise InputError naming `source`, the line and the fix."""
    text = _TOKEN.sub(_standard_form, re.sub(r"\r+\n?", "\n", text))
    _refuse_decimal_commas(text, source)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text, source)) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} holds a value too long or too deeply nested for a job file.") from None


def _standard_form(token: re.Match[str]) -> str:
    """Return the TOML for a token whose meaning is plain although its spelling is not TOML's."""
    match token.lastgroup:
        case "name" if "\\" in _PATH_ESCAPE.sub("", token["name"]):
            # In "records\new.csv" the backslash separates folders; TOML would read a line break.
            return " ".join(token["path"].split()) + quote(token["name"])
        case "name":
            return " ".join(token["path"].split()) + f'"{token["name"]}"'
        case "double" | "single":
            return quote(token[token.lastgroup])
        case "header" | "boolean":
            return token[0].lower()
        case "space":
            return " "
        case "minus":
            return "-"
        case "point":
            return "0."
    return token[0]


def _refuse_decimal_commas(text: str, source: str) -> None:
    """Stop at a list such as ``[3,2, 3,5]``, which TOML would read as four numbers."""
    bare = _TOKEN.sub(lambda token: "\n" * token[0].count("\n"), text)
    for found in re.finditer(r"(\w+)[ \t]*=\s*\[([^\[\]]*)\]", bare):
        key, items = found.groups()
        if key.lower() == "fixed" or "." in items:
            continue
        if re.search(r"\d,\d", items) and re.search(r"\d,\s+\d", items):
            line = bare.count("\n", 0, found.start()) + 1
            raise InputError(
                f"{source}, line {line}: '{key}' seems to hold decimal commas. Write decimals with a point "
                "(3.2), and put a space after every comma that separates two values."
            )


def _explain(problem: str, text: str, source: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", problem)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()[:120]
    hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), None)
    if re.search("overwrite|twice", problem) and "[[sensor]]" not in (hint or ""):
        hint = "it is given twice; remove one, or add the [[sensor]] line that is missing above it"
    elif problem.startswith("Unclosed array") and hint is None:
        hint = "a list here or just above lacks a comma or its closing bracket"
    hint = hint or "check its quotes and brackets"
    return f"{source}, line {number} ({printable(line)}) cannot be read: {hint}."

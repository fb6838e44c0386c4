"""The one place where bytes become text."""

import codecs
import locale
import re
from contextlib import suppress

from driftline.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = re.compile(r"\r+\n?")


def wide_encoding(data: bytes) -> str | None:
    """Name the UTF-16 or UTF-32 form of `data`, from its mark or from where its zero bytes lie."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.02 * len(letters):
            return encoding
    return None


def legacy_code_page(data: bytes) -> str | None:
    """Name the likeliest code page of text that is not Unicode: this system's own, or else Windows-1252."""
    with suppress(UnicodeDecodeError):
        data.decode(wide_encoding(data) or "utf-8")
        return None
    if wide_encoding(data):
        return None
    with suppress(UnicodeDecodeError, LookupError):
        data.decode(locale.getencoding())
        return locale.getencoding()
    return "cp1252"


def reads_alike(text: str, code_page: str) -> bool:
    """Tell whether text from `code_page` is the same in each Latin one, and is not like any other script."""
    data = text.encode(code_page, "replace")
    alike = all(data.decode(other, "replace") == text for other in ("cp1250", "cp1252", "cp1254"))
    return alike and not re.search(rb"[\xc0-\xff]{2}", data)


def decode(data: bytes) -> str:
    """Return the text in `data`, with every line ending in a line feed and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised with or without a mark (UTF-32 only with one). Anything else is
    taken as Windows-1252. Digits are the same in every legacy code page, so only a name can come out wrong.

    Raises
    ------
    InputError
        If UTF-16 or UTF-32 text is broken. The caller adds the name of the file.
    """
    encoding = wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"byte {error.start}: the {encoding.upper()} text is cut off or damaged. Save it again."
            ) from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return _LINE_END.sub(lambda end: "\n" * (1 if end[0][-1] == "\n" else len(end[0])), text)


def decode_record(data: bytes) -> str:
    """Return the text of a record, with plain spaces for the no-break ones that a web page gives."""
    return decode(data).replace("\xa0", " ")

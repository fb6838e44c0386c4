"""Text that comes from users' files, made safe to show."""


def printable(text: str, mark: str = " ", keep: str = "") -> str:
    """Return `text` with `mark` for each control character, line break or the like that is not in `keep`."""
    return "".join(char if char.isprintable() or char in keep else mark for char in text)

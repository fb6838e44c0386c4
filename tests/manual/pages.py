"""The pages of the manual, and the fenced blocks in them."""

import re
import shlex
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
_FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    page: Path
    line: int
    language: str
    text: str

    def __str__(self):
        return f"{self.page.name}:{self.line}"

    def run(self, names):
        """Run a Python block as a script, with tracebacks that point into its page."""
        names["__name__"] = "__main__"
        exec(compile("\n" * self.line + self.text, str(self.page), "exec"), names)


def blocks(page, language=None):
    text = page.read_text("utf-8")
    return [
        Block(page, text.count("\n", 0, fence.start()) + 1, fence[1], textwrap.dedent(fence[2]))
        for fence in _FENCE.finditer(text)
        if language in (None, fence[1])
    ]


def prose(page):
    return _FENCE.sub("", page.read_text("utf-8"))


def commands(text):
    """Return the arguments of each driftline command in lines of shell."""
    lines = re.findall(r"(?:^|\| *)driftline +([^|>\n]+)", text.replace("\\\n", " "), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]

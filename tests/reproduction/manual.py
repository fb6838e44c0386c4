"""Hold a paper's table of methods in the manual against the code, the tests and the exhibits."""

import pkgutil
import re

from tests.manual.pages import ROOT


def check_rows(paper):
    section = (
        (ROOT / "docs/reproduce.md").read_text("utf-8").split(f"\n## {paper.name}\n")[1].split("\n## ")[0]
    )
    lines = section.partition("| Method and equations |")[2].strip().splitlines()[2:]
    keys = [one.key for one in (paper.headline, *paper.exhibits)]
    assert len(lines) > 5 and len(set(keys)) == len(keys)
    for line in lines:
        function, file, test, key = re.fullmatch(r"\|.*\| `(.+)` \| `(.+)::(.+)` \| `(.+)` \|", line).groups()
        assert callable(pkgutil.resolve_name(function)), function
        assert f"def {test}(" in (ROOT / file).read_text("utf-8"), test
        assert key in keys

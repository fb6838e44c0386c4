import ast
import subprocess
import sys
from pathlib import Path

import driftline

LAYERS = [
    "cli",
    "api",
    "report",
    "reproduction",
    "workflows",
    "methods",
    "inference",
    "models",
    "filters",
    "records",
    "signals",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_down_the_layers():
    root = Path(driftline.__file__).parent
    assert {path.parent.name for path in root.glob("*/__init__.py")} == set(LAYERS)
    upward = [
        f"{path.relative_to(root)} imports {name}"
        for rank, layer in enumerate(LAYERS)
        for path in (root / layer).rglob("*.py")
        for name in imports(path)
        if name.startswith(tuple(f"driftline.{higher}." for higher in LAYERS[:rank]))
    ]
    assert not upward


def test_the_command_line_starts_without_the_heavy_libraries():
    heavy = "{'numpy', 'scipy', 'numba', 'matplotlib', 'pandas', 'obspy', 'pydantic'}"
    code = f"import sys, driftline.cli.main; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"

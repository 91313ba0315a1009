"""Data flow one way, so a part imports only parts below it."""

import ast
from collections import Counter
from pathlib import Path

import weaklb_cli

PACKAGE = Path(weaklb_cli.__file__).parent

BOTTOM_TO_TOP = [
    *("errors", "arrays", "compiled", "allowance", "workers", "interrupts"),
    *("storage", "options", "layout", "runner"),
    *("geometry", "tables", "features", "clustering", "audit", "release"),
    *(
        "posing",
        "suppression",
        "pipeline",
        "distributed",
        *("inspection", "sweeping", "verifying"),
        "api",
        "warmup",
        "cli",
        "__init__",
        "__main__",
    ),
]
FILES_AND_FRAMES = {"tables", "features", "options", "pandas", "pyarrow"}
FORBIDDEN = {"audit": {"clustering"}, "clustering": FILES_AND_FRAMES, "geometry": FILES_AND_FRAMES}


def imports():
    """Each file, its part, and a part or library that it imports."""
    for path in sorted(PACKAGE.rglob("*.py")):
        file = path.relative_to(PACKAGE)
        for node in ast.walk(ast.parse(path.read_bytes())):
            modules = []
            if isinstance(node, ast.Import):
                modules = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file}: the compile cache follows only absolute imports"
                modules = [f"{node.module}.{alias.name}" for alias in node.names]
            for module in modules:
                imported = module.removeprefix("weaklb_cli.").partition(".")[0]
                yield str(file), file.parts[0].removesuffix(".py"), imported


def test_a_part_imports_only_parts_below_it():
    height = BOTTOM_TO_TOP.index
    own = [(file, part, used) for file, part, used in imports() if used in BOTTOM_TO_TOP]
    assert len(own) > 100
    assert [(file, used) for file, part, used in own if height(used) > height(part)] == []


def test_the_audit_knows_no_solver_and_the_solver_no_files():
    assert [(file, used) for file, part, used in imports() if used in FORBIDDEN.get(part, ())] == []


def test_only_the_command_knows_the_terminal():
    assert {part for _, part, used in imports() if used in ("click", "rich")} == {"cli"}


def test_a_file_name_has_one_meaning():
    names = Counter(path.name for path in PACKAGE.rglob("[a-z]*.py"))
    assert [name for name, count in names.items() if count > 1] == []

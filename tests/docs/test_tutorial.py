"""The tutorial, followed as a reader follows it, in a terminal.

In a `console` block, each `$` line is run, and the lines under it must be its output. Times and
hashes may differ, and so may spacing; `...` stands for any text. A block with no command is an
extract of what `qxdb demo` printed. A `diff` block is an edit to make.
"""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest

pty = pytest.importorskip("pty", reason="there is no terminal to imitate on this system")

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"
DEMO = "qxdb demo"
VARYING = {
    r"\x1b\[[\d;]*m": "",
    r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d": "TIME",
    r"\b[0-9a-f]{64}\b": "HASH",
    r"[─-╿]": " ",
}


def plain(text):
    for pattern, replacement in VARYING.items():
        text = re.sub(pattern, replacement, text)
    return "\n".join(" ".join(line.split()) for line in text.splitlines() if line.strip())


def shows(shown, output):
    pattern = ".*".join(map(re.escape, plain(shown).split("...")))
    return re.fullmatch(pattern, plain(output), re.DOTALL) is not None


def in_terminal(line, folder):
    """`qxdb sql` draws a table only on a terminal."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "120"}
    screen, terminal = pty.openpty()
    streams = {"stdin": subprocess.DEVNULL, "stdout": terminal, "stderr": terminal}
    output = b""
    with subprocess.Popen(line, shell=True, cwd=folder, env=environment, **streams) as process:
        os.close(terminal)
        with suppress(OSError):  # On Linux, that is how a terminal's output ends.
            while chunk := os.read(screen, 4096):
                output += chunk
    os.close(screen)
    assert process.returncode == 0, f"$ {line}\n{output.decode()}"
    return output.decode()


def edit(block, folder):
    name, old, new = re.fullmatch(r"--- (.+)\n-(.+)\n\+(.+)\n", block).groups()
    text = (folder / name).read_text("utf-8")
    assert text.count(old) == 1, f"{name} should have {old} once"
    (folder / name).write_text(text.replace(old, new), "utf-8")


def test_each_command_prints_what_the_tutorial_shows(demo_study, tmp_path):
    # The fixture has run the first command already, in another folder.
    shutil.copytree(demo_study.folder, tmp_path / "demo")
    printed = demo_study.first_output.replace(str(demo_study.folder), "demo")
    printed = printed.replace("demo/warehouse.duckdb", f"{tmp_path}/demo/warehouse.duckdb")

    compared = []
    for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S):
        assert kind in ("console", "diff"), f"this block would not be checked:\n{block}"
        if kind == "diff":
            edit(block, tmp_path)
            continue
        extract, *steps = re.split(r"^\$ ", block, flags=re.M)
        if extract:
            compared.append((DEMO, f"...\n{extract}...", printed))
        for step in steps:
            line, _, shown = step.partition("\n")
            compared.append((line, shown, printed if line == DEMO else in_terminal(line, tmp_path)))

    wrong = [f"$ {line}\n{output}" for line, shown, output in compared if not shows(shown, output)]
    assert not wrong, "The tutorial shows something else than:\n\n" + "\n\n".join(wrong)
    assert len(openpyxl.load_workbook(tmp_path / "table.xlsx").sheetnames) == 7


@pytest.mark.parametrize(
    ("output", "agrees"),
    [
        ("Built 2031-01-02 03:04:05\nany\nlines\nDeaths   12", True),
        ("Built 2031-01-02 03:04:05\nany\nDeaths 13", False),
        ("Built 2031-01-02 03:04:05\nany\nDeaths 12\nWarning", False),
    ],
)
def test_a_time_may_differ_but_no_figure_or_line(output, agrees):
    assert shows("Built 2026-12-23 18:07:51\n...\nDeaths 12", output) == agrees

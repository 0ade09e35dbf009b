"""The guide to snapshots, followed in an empty folder. A `...` stands for any lines."""

import re
import shlex
from pathlib import Path

from support import command

PAGE = Path(__file__).parents[2] / "docs" / "guides" / "snapshots.md"


def plain(text):
    return "\n".join(" ".join(line.split()) for line in text.splitlines() if line.strip())


def test_each_command_prints_what_the_guide_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (_, script), *steps = re.findall(r"^```(\w+)\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)
    exec(script, {})
    assert len(steps) == 3
    for _, block in steps:
        line, _, shown = block.removeprefix("$ ").partition("\n")
        output = command(*shlex.split(line), cwd=tmp_path)
        pattern = ".*".join(re.escape(part.strip()) for part in plain(shown).split("..."))
        assert re.fullmatch(pattern, plain(output), re.S), output

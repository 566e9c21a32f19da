import re
from pathlib import Path

import pytest

from tests.conftest import ROOT


def plain(line, command):
    """The last digits of a fit depend on the optimiser's path, and so on the machine."""
    line = " ".join(line.split())
    return (
        re.sub(r"(\d\.\d\d)\d+|(?<=chi2 )\S+|(?<=p = )\S+", r"\1", line)
        if "fit" in command
        else line
    )


@pytest.mark.slow
def test_the_tutorials_commands_print_what_it_shows(datui):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for language, block in re.findall(r"```(sh|text)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            for command in block.splitlines():
                code, printed, messages = datui(command.removeprefix("datui "))
                assert code == 0, messages
        else:
            found = {plain(line, command) for line in printed.splitlines()}
            assert not {plain(line, command) for line in block.splitlines()} - found
    for report in ("fit-report", "days-report"):
        assert "<svg" in Path(report, "report.html").read_text(encoding="utf-8")

"""Runs what the docs show, page by page, in an empty folder.

A block with a title is a file. In a `console` block each `$` line is run, and must print what follows it.
"""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from faultsim.output.statements import read_statements
from tests.support import CONFIGS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
UPDATE = bool(os.environ.get("UPDATE_DOCS"))
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "PYTHONPATH": str(ROOT),
}


def shell(script, folder, status=0):
    """Anything that the script leaves running in the background is ended."""
    with (folder / ".out").open("w+") as out, (folder / ".err").open("w+") as err:
        command = ["bash", "-ec", script]
        process = subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=out, stderr=err, start_new_session=True)
        try:
            assert process.wait(120) == status, (script, Path(err.name).read_text())
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    return Path(out.name).read_text()


def comparable(text):
    """NumPy promises the same samples only within a version, so under another sampled digits may differ.

    Every word must still match, and so must the rows that are exact.
    """
    made_with = json.loads((ROOT / "results" / "table2.run.json").read_text())["versions"]["numpy"]
    if made_with == np.__version__:
        return text
    lines = (
        line if line.endswith("exact") else re.sub(r"\d[\d.,]*(e[+-]\d+)?", "0", line) for line in text.splitlines()
    )
    return [re.sub(r"-{2,}", "--", line).split() for line in lines]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_shown(page, tmp_path):
    shutil.copytree(CONFIGS, tmp_path / "configs")
    (tmp_path / ".venv").symlink_to(sys.prefix)

    def run(block):
        language, title, body = block.groups()
        if title:
            (tmp_path / title).write_text(body)
            if language == "python":
                compile(body, title, "exec")
        elif language == "python":
            subprocess.run([sys.executable, "-c", body], cwd=tmp_path, env=ENVIRONMENT, check=True)
        elif language == "sh":  # the make targets themselves are what CI runs
            shell(re.sub(r"(?m)^make ", f"make --dry-run -C {ROOT} ", body), tmp_path)
        else:
            assert language == "console"
            commands = re.findall(r"(?m)^\$ (.*)$", body)
            printed = "".join(f"$ {line}\n" + shell(line, tmp_path, int("exits with 1" in line)) for line in commands)
            return f"```console\n{printed}```"
        return block[0]

    text = page.read_text()
    fresh = BLOCK.sub(run, text)
    if UPDATE:
        page.write_text(fresh)
    else:
        assert [comparable(each[0]) for each in BLOCK.finditer(fresh)] == [
            comparable(each[0]) for each in BLOCK.finditer(text)
        ]


def test_the_page_of_keys_is_current(cli):
    listed = re.sub(r"(?m)^\*\*(.*)\*\*$", r"## \1", cli("list", "--format", "markdown").stdout)
    text = f"# Keys\n\nThe same as `faultsim list`. [Specs](specs.md) explains values and sweeps.\n\n{listed}"
    if UPDATE:
        (ROOT / "docs" / "keys.md").write_text(text)
    assert (ROOT / "docs" / "keys.md").read_text() == text


def assert_tables_are(page, heading, bodies):
    """The rows of each table of the page that has this heading."""
    remaining = list(bodies)
    pattern = rf"(?m)^({re.escape(heading)}\n.*\n)(?:\|.*\n)*"
    text = re.sub(pattern, lambda table: table[1] + "".join(remaining.pop(0)), page.read_text())
    if UPDATE:
        page.write_text(text)
    assert (page.read_text(), remaining) == (text, [])


def test_each_statement_has_its_line():
    def line(statement):
        finding = "**False**" if statement.finding == "false" else statement.finding.capitalize()
        commands = "; ".join(f"`{command.text()}`" for command in statement.commands)
        cells = statement.name, statement.says, ". ".join(filter(None, [finding, statement.why])), commands
        return f"| {' | '.join(cells)} |\n"

    papers = (read_statements(f"{CONFIGS}/statements/{name}.yaml") for name in ("routing", "injection", "edge"))
    heading = "| Statement | Says | Finding | Command |"
    assert_tables_are(ROOT / "docs" / "reproduction.md", heading, [map(line, paper.listed) for paper in papers])


def test_the_readme_has_table_2_beside_the_printed_one():
    columns = yaml.load((CONFIGS / "table2.yaml").read_text(), yaml.BaseLoader)["table"]["columns"]
    ours = [line.split() for line in (ROOT / "results" / "table2.txt").read_text().splitlines()[4:14]]
    lines = []
    for number, row in enumerate(ours):
        cells = [cell for place in (4, 5, 6) for cell in (row[place], columns[place]["published"][number])]
        lines.append(f"| {' | '.join([row[1], *cells])} |\n")
    assert_tables_are(ROOT / "README.md", "| p | S (%) | printed | APL | printed | σ/n | printed |", [lines])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", BLOCK.sub("", page.read_text())):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)$", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_architecture_names_files_and_definitions_that_exist():
    page = BLOCK.sub("", (ROOT / "docs" / "architecture.md").read_text())
    named = re.findall(r"`((?:\w+/)+(?:\w+\.py)?)`(?:: `(\w+)`)?", page)
    assert len(named) > 50
    for name, definition in named:
        paths = [home / name for home in (ROOT, ROOT / "faultsim", ROOT / "faultsim" / "criteria")]
        found = [path for path in paths if path.exists()]
        assert found or name == "faultsim/criteria/spares/", name
        assert not definition or re.search(rf"(?m)^(def|class) {definition}\b", found[0].read_text()), definition

"""What a release offered and wrote must keep working.

Each release made the files in its folder of released/: never remake them. These tests use only the public interface,
so that they hold however the code behind it is arranged.
"""

import csv
import inspect
import io
import json
import os
import re
import runpy
import shlex
import shutil
import sqlite3
import subprocess
import sys
import tomllib
from contextlib import closing, suppress
from importlib.metadata import EntryPoint
from pathlib import Path

import networkx
import pytest
from click.testing import CliRunner

import faultsim

ROOT = Path(__file__).parents[1]
RELEASED = ROOT / "tests" / "released"
STALE_CHUNKS = {
    "1.0.0/results/study.run.json": 11,
    "1.1.0/results/damage.run.json": 2,
    "1.1.0/results/pairs.run.json": 1,
    "1.1.0/results/study.run.json": 3,
    "1.1.0/results/traffic.run.json": 1,
}
"""How many chunks a stored journal lacks, for a newer VERSION or a newer table. All others must be reused."""
SAME_TEXT = ("experiment", "graph", "router", "f", "seed", "method", "count", "fault_sets", "nodes", "links", "verdict")
HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1}


def each_stored(pattern):
    """Runs a test for each such file of each release, as `stored`, in a copy of that release's folder."""
    paths = sorted(RELEASED.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("stored", paths, ids=name_of, indirect=True)


def name_of(path):
    return path.relative_to(RELEASED).as_posix()


@pytest.fixture
def stored(request, cli):
    shutil.copytree(RELEASED / request.param.relative_to(RELEASED).parts[0], ".", dirs_exist_ok=True)
    for journal in list(Path().glob("*/journal.sqlite")):  # stored outside .faultsim/, which git ignores
        (journal.parent / ".faultsim").mkdir()
        journal.rename(journal.parent / ".faultsim" / journal.name)
    return request.param


def command_with(text):
    """The arguments of the release's command that has this text. commands.txt lists those that made its files."""
    (line,) = (line for line in Path("commands.txt").read_text().splitlines() if text in line)
    return shlex.split(line.partition(" > ")[0])[1:]


def number_or_text(cell):
    with suppress(ValueError):
        return int(cell)
    with suppress(ValueError):
        return float(cell)
    return cell


def table(text):
    return [{name: number_or_text(cell) for name, cell in row.items()} for row in csv.DictReader(io.StringIO(text))]


def read_table(path):
    return table(Path(path).read_text())


def assert_kept(now, then, where=""):
    """Everything of then is there now, with the same value. Names may have been added."""
    if isinstance(then, dict):
        assert not then.keys() - now.keys(), where
        for name in then:
            assert_kept(now[name], then[name], f"{where}/{name}")
    elif isinstance(then, set):
        assert not then - set(now), where
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for position, pair in enumerate(zip(now, then, strict=True)):
            assert_kept(*pair, f"{where}/{position}")
    else:
        assert now == (pytest.approx(then, rel=1e-9, abs=1e-15) if isinstance(then, float) else then), where


def assert_same_estimate(new, old):
    """Sampled digits may change with an engine's version, but not what they estimate."""
    assert new.keys() >= old.keys()
    assert_kept(new, {name: old[name] for name in SAME_TEXT if name in old})
    width = old["failure_high"] - old["failure_low"]
    assert new["failure"] == pytest.approx(old["failure"], rel=1e-11, abs=1.5 * width)


def assert_same_results(folder, stored_main, same_samples):
    rows = read_table(stored_main)
    for new, old in zip(read_table(Path(folder, stored_main.name)), rows, strict=True):
        (assert_kept if same_samples or old["method"] == "exact" else assert_same_estimate)(new, old)
    for path in stored_main.parent.glob(f"{stored_main.stem}.*.csv"):
        now, then = read_table(Path(folder, path.name)), read_table(path)
        if same_samples or all(row["method"] == "exact" for row in rows):
            assert_kept(now, then, path.name)
        else:
            assert now[0].keys() >= then[0].keys()


def chunks_in(folder):
    """With the rowid, which changes if a chunk is computed and written again."""
    with closing(sqlite3.connect(Path(folder, ".faultsim", "journal.sqlite"))) as database:
        return set(database.execute("SELECT rowid, job, seed, position, size, tally FROM chunks"))


def resume(cli, folder, *arguments, stale=0):
    before = chunks_in(folder)
    said = cli(*arguments, "--workers", 1).stderr
    assert "came from the journal" in said
    assert "damaged" not in said
    assert chunks_in(folder) >= before
    assert len(chunks_in(folder) - before) == stale


# A program written against a release keeps working.


def listed(cli, topic):
    lines = cli("list", topic, "--format", "markdown").stdout.replace("\\|", "/").replace("\\", "").splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line.startswith("|")][2:]


def default_of(text):
    if time := re.fullmatch(r"([\d.]+)(s|min|h)", text):
        return float(time[1]) * HOURS[time[2]]
    return number_or_text(text) if text else None


def offered(cli):
    """The interface as --help, `list`, `schema` and Python show it, in the form of interface.json."""
    commands, flag_choices, keys, key_choices = {}, {}, {}, {}
    for name in re.findall(r"(?m)^  (\w+) ", cli("--help").stdout.partition("and exit.\n\n")[2]):
        options = re.findall(r"(?m)^  (-[\w-]+(?:, -[\w-]+)*)(?: \[(\S+)\])?", cli(name, "--help").stdout)
        commands[name] = [flag for flags, _ in options for flag in flags.split(", ")]
        flag_choices |= {f"{name} {flags}": choices.split("|") for flags, choices in options if choices}
    schema = json.loads(cli("schema").stdout)["properties"]
    routers = re.findall(r"\w+", cli("list", "routing").stdout.partition("router=NAME:")[2].partition(".")[0])
    for name in [name for name in schema["experiment"]["enum"] if name not in routers]:
        rows = listed(cli, name) + listed(cli, "common")
        keys[name] = {key: default_of(default) for spellings, default, _ in rows for key in spellings.split(", ")}
    for name, key in schema.items():
        if choices := key.get("anyOf", [key])[0].get("examples") or key.get("propertyNames", {}).get("enum"):
            key_choices[name] = choices
    return {
        "commands": commands,
        "flag_choices": flag_choices,
        "keys": keys,
        "key_choices": key_choices,
        "shorthands": routers,
        "families": [family.partition("(")[0] for family, _ in listed(cli, "families")],
        "python": [name for name in faultsim.__all__ if getattr(faultsim, name)],
        "run": {name: default for name, _, *defaults in parameters_of("run") for default in defaults},
    }


def parameters_of(name):
    """Each as its name, its kind, and its default if it has one."""
    return [
        [each.name, each.kind.name, *([] if each.default is each.empty else [each.default])]
        for each in inspect.signature(getattr(faultsim, name)).parameters.values()
    ]


@each_stored("interface.json")
def test_commands_flags_keys_and_names_are_still_there(cli, stored):
    def unordered(names):
        return {name: set(value) if isinstance(value, list) else value for name, value in names.items()}

    assert_kept(offered(cli), json.loads(stored.read_text(), object_hook=unordered))


@each_stored("signatures.json")
def test_python_calls_still_fit(stored):
    signatures = json.loads(stored.read_text())
    for name, then in signatures["parameters"].items():
        now = parameters_of(name)
        by_position = [each for each in then if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(by_position)] == by_position, name
        assert [each for each in then if each not in now] == [], name
        assert all(len(each) == 3 or each[1].startswith("VAR_") for each in now if each not in then), name
    for name, bases in signatures["exceptions"].items():
        assert {base.__name__ for base in getattr(faultsim, name).__mro__} >= set(bases)


@each_stored("program.py")
def test_a_program_is_handed_the_same_values(stored):
    assert_kept(runpy.run_path(stored.name)["returned"](), json.loads(Path("returned.json").read_text()))


@each_stored("weakest/*.csv")
def test_weakest_prints_the_same_tables(cli, stored):
    assert_kept(table(cli(*command_with(f"weakest/{stored.name}"), "--workers", 1).stdout), read_table(stored))


@each_stored("gates/*.csv")
def test_the_gates_print_the_same_tables_and_fail_alike(cli, stored):
    printed = cli(*command_with(f"gates/{stored.name}"), "--workers", 1, status=1).stdout
    assert_kept(table(printed), read_table(stored))


def test_the_entry_point_that_installed_scripts_name_still_runs():
    target = "faultsim.cli:main"
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]["faultsim"] == target
    result = CliRunner().invoke(EntryPoint("faultsim", target, "console_scripts").load(), ["--version"])
    assert (result.exit_code, result.output) == (0, f"faultsim, version {faultsim.__version__}\n")


@pytest.mark.parametrize("arguments", [["faultsim", "--version"], ["faultsim.warm"]], ids=lambda words: words[0])
def test_modules_still_run(arguments, tmp_path):
    """`make test` has compiled the kernels by now, so warming only loads them."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-m", *arguments], cwd=tmp_path, env=environment, check=True)


# What users stored with a release opens, whole.


@each_stored("results/*.run.json")
def test_a_stored_spec_goes_on_from_its_journal_and_writes_every_column_again(cli, stored):
    name = stored.name.removesuffix(".run.json")
    for path in Path("results").glob(f"{name}.*"):
        path.unlink()
    stale = STALE_CHUNKS.get(name_of(stored), 0)
    resume(cli, "results", "run", f"{name}.yaml", stale=stale)
    assert_same_results("results", stored.with_name(f"{name}.csv"), same_samples=not stale)


@each_stored("results/*.run.json")
def test_a_stored_record_runs_afresh_as_a_spec(cli, stored):
    shutil.copy(stored, ".")
    cli("run", stored.name, "--out", "again", "--workers", 1)
    assert_same_results("again", stored.with_name(stored.name.replace(".run.json", ".csv")), same_samples=False)


@each_stored("schedule.csv")
def test_a_stored_schedule_replays_to_the_same_outages(cli, stored):
    printed = cli("replay", stored.name, "mission.yaml", "--format", "csv").stdout
    assert_kept(table(printed), read_table("outages.csv"))


@each_stored("design/journal.sqlite")
def test_a_design_goes_on_from_its_journal_and_writes_the_same_files(cli, stored):
    for path in list(Path("design").glob("*.csv")):
        path.unlink()
    resume(cli, "design", *command_with("faultsim design"), stale=STALE_CHUNKS.get(name_of(stored), 0))
    for path in stored.parent.glob("*.csv"):
        assert_kept(read_table(Path("design", path.name)), read_table(path), path.name)


@each_stored("design/built.csv")
def test_a_stored_design_fails_as_often_as_it_said(stored):
    (summary,) = read_table("design/design.summary.csv")
    assert_kept(faultsim.evaluate(stored, p_from="down").failure, summary["failure"])


@each_stored("exported/*")
def test_an_exported_graph_opens_whole_and_can_be_exported_again(cli, stored):
    nameless = stored.suffix in (".g6", ".s6")
    expected = networkx.Graph()
    for link in read_table("net.csv"):
        expected.add_edge(link.pop("source"), link.pop("target"), **{k: v for k, v in link.items() if v != ""})
    if stored.suffix in (".graphml", ".json"):
        expected.add_nodes_from((node.pop("name"), node) for node in read_table("nodes.csv"))
    again = Path("exported", stored.name)
    again.unlink()
    cli(*command_with(again.as_posix()))
    for graph in map(faultsim.network, (stored, again)):
        assert networkx.is_isomorphic(graph, expected)
        if not nameless:
            assert_kept(dict(graph.nodes(data=True)), dict(expected.nodes(data=True)))
            assert_kept(networkx.to_dict_of_dicts(graph), networkx.to_dict_of_dicts(expected))

"""The command line.

This file declares the commands and their flags, and imports each command's work only when it is called, so that
--help stays quick. `running` has `run`, and is the place to start. A command turns its words into specs
(`arguments`), calls `study`, prints through `console`, and returns its exit status.
"""

from __future__ import annotations

import atexit
import gc
import os
from collections.abc import Callable
from importlib import import_module
from typing import Any

import click

from faultsim.base.engine import ENGINES
from faultsim.base.interrupts import STATUS, stopping_when_told
from faultsim.base.version import VERSION
from faultsim.cli.streams import guarded_streams
from faultsim.output.formats import FORMATS, WORKBOOK

_FOR_PROGRAMS = [name for name in FORMATS if FORMATS[name].for_programs]
_FOR_PEOPLE = [name for name in FORMATS if name not in _FOR_PROGRAMS]
_PICTURES = ["png", "svg", "pdf"]
_COMMANDS = {
    "Answer a spec": ["run", "report", "plot"],
    "Plan a network": ["impact", "compare", "weakest", "design"],
    "Learn from outages": ["fit", "replay"],
    "Study a graph or a paper": ["polynomial", "menger", "schedule", "check", "examples"],
    "Look things up": ["info", "export", "list", "schema"],
}
"""As --help groups them."""
_Decorator = Callable[[Any], Any]


def _together(*decorators: _Decorator) -> _Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _choice(flag: str, name: str, choices: list[str], text: str) -> _Decorator:
    return click.option(flag, name, type=click.Choice(choices, case_sensitive=False), default=choices[0], help=text)


def _formats(names: list[str]) -> _Decorator:
    return _choice("--format", "style", names, "What goes to standard output.")


_specs = click.argument("words", nargs=-1, required=True, metavar="SPEC...")
_graph = click.argument("words", nargs=-1, required=True, metavar="GRAPH")
_format = _formats(list(FORMATS))
_format_or_workbook = _choice(
    "--format", "style", [*FORMATS, WORKBOOK], "What goes to standard output. xlsx writes every table to --out."
)
_workbook_out = click.option("--out", metavar="DIR", help="Folder for --format xlsx.  [default: results]")
_quiet = click.option("--quiet", "-q", is_flag=True, help="No progress bar, and no messages but warnings.")
_allow_code = click.option("--allow-code", is_flag=True, help="Let a router or criterion named module:name load code.")
_memory = click.option("--memory", metavar="SIZE", help="Budget of each exact solve.  [default: 4GB]")
_sampling = _together(
    click.option("--seed", metavar="N", help="Seed, in place of the spec's."),
    click.option("--trials", metavar="N", help="Trials a point, in place of the spec's."),
)
_running = _together(
    _sampling,
    click.option(
        "--precision",
        metavar="SHARE",
        help="Sample until the half-width is this share (1%) of the smaller of success and failure.",
    ),
    click.option("--tolerance", metavar="X", help="Sample until the half-width is X."),
    click.option("--max-trials", metavar="N", help="Cap on --precision and --tolerance."),
    click.option(
        "--workers",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Processes.  [default: every core, if the job is long]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."),
    _choice("--engine", "engine", list(ENGINES), "Inner loops; the results are the same.  [default: auto]"),
    _memory,
    _allow_code,
    _quiet,
)
_saving = _together(
    click.option("--out", metavar="DIR", help="Folder for files and the journal.  [default: results]"),
    click.option("--fresh", is_flag=True, help="Do not reuse finished chunks."),
)
_tables_out = _together(
    click.option("--out", metavar="DIR", help="Folder for the tables and the journal."),
    click.option("--fresh", is_flag=True, help="Do not reuse finished work."),
)


def _window(required: bool) -> _Decorator:
    return _together(
        click.option("--from", "start", required=required, metavar="DATE", help="When the log begins."),
        click.option("--to", "end", required=required, metavar="DATE", help="When it ends: the start of that day."),
        click.option("--day-first/--month-first", default=None, help="How to read 03/04/2024, if no date shows it."),
    )


def _carry_out(module: str, name: str, arguments: dict[str, Any]) -> None:
    # The engines use no threads, and starting OpenBLAS's takes longer than a small run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python's last garbage collection walks every imported object, which is a good part of a small run.
    atexit.register(gc.freeze)
    with stopping_when_told(lambda message: click.echo(message, err=True)):
        from faultsim.cli.console import guarded

        status = guarded(getattr(import_module(f"faultsim.cli.{module}"), name), arguments)
    raise SystemExit(status)


class _Main(click.Group):
    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """The process's entry point."""
        try:
            return super().__call__(*arguments, **options)
        except SystemExit as ending:
            if ending.code == STATUS:  # Python would wait for a solver that is still at work in its thread
                os._exit(STATUS)
            raise

    def main(self, *arguments: Any, **options: Any) -> Any:
        with guarded_streams():
            return super().main(*arguments, **options)

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, names in _COMMANDS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{name:10}", self.commands[name].get_short_help_str(80)) for name in names])


@click.group(cls=_Main, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION, prog_name="faultsim")
def main() -> None:
    """How likely is a network to keep working when its parts fail?

    It reproduces three papers: Gordon and Stout on routing in faulty hypercubes, the global fault model paper on fault
    injection, and Jia and Qian on edge-fault tolerance. `faultsim examples DIR` copies their specs.

    A SPEC is a YAML file, or one line such as:

    \b
      faultsim run "sidetracking n=20 p=0.5..0.95"
      faultsim run "injection graph=torus(8,8) hours=1e5 node_permanent=1e-6"
      faultsim run "ef graph=backbone.graphml p=1e-4"

    Keys after a file override its own, as in: faultsim run spec.yaml p=1e-3 held_down=a--b

    Exit status: 0 done; 1 a check, a target or a gate did not pass, or a run failed; 2 bad input; 130 interrupted.
    """


@main.command()
@_together(_specs, _format_or_workbook, _saving, _running)
@click.option("--table", metavar="NAME", help="Print a further table, such as pairs, scenarios, histogram or mean.")
def run(**arguments: Any) -> None:
    """Run specs and print their tables.

    A YAML spec also writes its files to --out. A one-line spec writes files only when --out is given.
    """
    _carry_out("running", "run", arguments)


@main.command()
@_together(_specs, _format, _running)
def check(**arguments: Any) -> None:
    """Compute afresh and compare with a paper's values and statements."""
    _carry_out("checking", "check", arguments)


@main.command()
@_together(_specs, _choice("--format", "file_format", _PICTURES, "Kind of picture."), _saving, _running)
def plot(**arguments: Any) -> None:
    """Draw the figures of specs."""
    _carry_out("pictures", "plot", arguments)


@main.command()
@_together(_specs, _saving, _running)
def report(**arguments: Any) -> None:
    """Write report.html: the verdict, the weak spots, tables and figures."""
    _carry_out("pictures", "report", arguments)


@main.command()
@_together(_graph, _format, _quiet)
def info(**arguments: Any) -> None:
    """Show what was read from a file or family.

    Keys that say how to read it may follow, as in: info cables.csv only=status:connected
    """
    _carry_out("topologies", "info", arguments)


@main.command()
@click.argument("words", nargs=-1, required=True, metavar="GRAPH FILE")
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["csv", "graphml", "json", "graph6", "sparse6"], case_sensitive=False),
    help="In place of the file's ending.",
)
@_quiet
def export(**arguments: Any) -> None:
    """Write a network as .csv, .graphml, .json, .g6 or .s6.

    The keys of `info` may follow GRAPH. A FILE of - is standard output.
    """
    _carry_out("topologies", "export", arguments)


@main.command()
@_together(_graph, _format_or_workbook, _workbook_out, _running)
@click.option("--p", "-p", metavar="P", help="Link failure probability.")
@click.option(
    "--top", type=click.IntRange(1, 100_000), default=10, metavar="N", show_default=True, help="Rows of each table."
)
@click.option(
    "--table",
    type=click.Choice(["links", "nodes", "risks", "parts", "cuts", "new_links"]),
    help="Print one table. CSV and JSON print links if none is named.",
)
@click.option("--plot", "picture", metavar="FILE", help="Draw the network, as .png, .svg or .pdf.")
def weakest(**arguments: Any) -> None:
    """Rank weak parts, likely cuts and the best links to add.

    GRAPH may also be a spec of one point, with any static criterion and its faults.
    """
    _carry_out("advice", "weakest", arguments)


@main.command()
@_together(_specs, _format_or_workbook, _tables_out, _running)
@click.option(
    "--parts", metavar="LIST", multiple=True, help="Only these, each with the failure and the verdict while it is down."
)
@click.option(
    "--at-once", type=click.IntRange(1), default=1, metavar="N", show_default=True, help="Take so many down together."
)
@click.option("--table", type=click.Choice(["parts", "links"]), help="Print this one. links is for traffic.")
def impact(**arguments: Any) -> None:
    """Show what each single failure does.

    It takes down each link, node and shared risk in turn, and exits with 1 unless all pass. A node's own pairs and
    demands count against it only under --parts. SPEC has one point and any static criterion. It may be just a graph.
    """
    _carry_out("gates", "impact", arguments)


@main.command()
@click.argument("words", nargs=-1, required=True, metavar="OLD NEW")
@_together(_format_or_workbook, _tables_out, _running)
@click.option(
    "--allow",
    metavar="AMOUNTS",
    multiple=True,
    help="A share of the old failure, a time a year, or both.  [default: 10%,1min]",
)
@click.option(
    "--table",
    type=click.Choice(["changes", "differences"]),
    help="Print one table. CSV and JSON print changes if none is named.",
)
def compare(**arguments: Any) -> None:
    """Show what got worse between two specs.

    It exits with 1 if the whole, or any pair or demand, is worse by more than is allowed, undecided or removed. OLD
    and NEW have one point each and any static criterion. Keys after two files go to both.
    """
    _carry_out("gates", "compare", arguments)


@main.command()
@_together(_specs, _format_or_workbook, _running)
@click.option("--budget", metavar="COST", help="Most to spend. Without it, find the cheapest way to the spec's target.")
@click.option("--candidates", metavar="FILE", help="Table of the links on offer.  [default: any two nodes]")
@click.option(
    "--module", metavar="SIZE", help="Widen the present links instead, in steps of this capacity, as in 100G."
)
@click.option("--module-cost", metavar="ATTRIBUTE", help="What a module costs on each link.  [default: 1]")
@click.option("--write", metavar="FILE", help="Write the new network, as .csv, .graphml, .json or .g6.")
@click.option(
    "--table",
    type=click.Choice(["summary", "links", "frontier"]),
    help="Print one table. CSV and JSON print summary if none is named.",
)
@click.option("--effort", default="1", metavar="X", show_default=True, help="Multiplies the work: 0.1 is a quick look.")
@click.option("--out", metavar="DIR", help="Folder for the tables and the journal, from which a search resumes.")
@click.option("--fresh", is_flag=True, help="Do not reuse finished work.")
def design(**arguments: Any) -> None:
    """Choose the links or capacity to add, for a budget or a target.

    SPEC has one point and any static criterion. The links are those that lower its failure most. With --module it is
    a spec of traffic, and the capacity is the cheapest that meets its target.
    """
    _carry_out("advice", "design", arguments)


@main.command()
@_together(_specs, _format_or_workbook, _running)
@_choice("--faults", "failing", ["links", "nodes"], "What fails.  [default: links]")
@click.option("--by", metavar="ATTRIBUTE", help="Count the faults of each type, for the survival signature.")
@click.option(
    "--table",
    type=click.Choice(["counts", "summary", "crossings", "types"]),
    help="Print one table. CSV and JSON print counts, or with --by types, if none is named.",
)
@_tables_out
def polynomial(**arguments: Any) -> None:
    """Count the fault sets of each size that a network survives.

    With the counts come the signature, the mean time to failure, and where two graphs' curves cross. SPEC has one or
    more graphs, any static criterion and no p. It may be just a graph.
    """
    _carry_out("counting", "polynomial", arguments)


@main.command()
@_together(_graph, _format, _quiet)
@click.option("--f", "-f", "faults", type=click.IntRange(0), required=True, metavar="N", help="Most faults.")
@_choice("--faults", "failing", ["links", "nodes"], "What fails, and what paths may not share.  [default: links]")
@click.option(
    "--min-degree", type=click.IntRange(0), default=0, metavar="D", help="Only faults that leave every node D links."
)
@click.option("--max-sets", default="1e8", metavar="N", show_default=True, help="Most fault sets of one size to try.")
def menger(**arguments: Any) -> None:
    """Test whether a graph is f-strongly Menger.

    If it is not, print a smallest counterexample and exit with 1.
    """
    _carry_out("papers", "menger", arguments)


@main.command()
@_together(_specs, _formats(_FOR_PROGRAMS + _FOR_PEOPLE), _sampling, _allow_code, _quiet)
@click.option("--trial", type=click.IntRange(1), default=1, metavar="N", show_default=True, help="Which trial.")
@click.option("--failed", is_flag=True, help="Count only the trials that fail.")
def schedule(**arguments: Any) -> None:
    """Print the faults of one injection trial."""
    _carry_out("papers", "schedule", arguments)


@main.command()
@click.argument("file")
@_together(_graph, _window(required=False), _format_or_workbook, _workbook_out, _running)
def replay(**arguments: Any) -> None:
    """Show what a schedule, or a log of tickets, does to a network.

    For a schedule, it lists each outage. GRAPH may also be an injection spec of one point.

    With --from and --to, FILE is a log as `fit` takes it, and GRAPH any spec, such as one of pairs or traffic. Each
    service gets its real minutes down beside the predicted ones.
    """
    if arguments["start"] or arguments["end"]:
        _carry_out("field_data", "replay", arguments)
    _carry_out("papers", "replay", {name: arguments[name] for name in arguments.keys() - {"start", "end", "day_first"}})


@main.command()
@click.argument("file", metavar="LOG")
@click.argument("words", nargs=-1, required=True, metavar="SPEC")
@_together(_window(required=True), _format_or_workbook, _workbook_out, _quiet)
@click.option(
    "--write", metavar="FILE", help="Write the spec with the fitted keys: the estimate, the best and the worst."
)
@_choice(
    "--table", "table", ["kinds", "parts"], "A row for each kind of part, or each with an outage.  [default: kinds]"
)
def fit(**arguments: Any) -> None:
    """Find the MTBF and the MTTR from a log of tickets.

    LOG has the columns part, start and end. SPEC gives the network, its lengths and its shared risks. It needs no
    rates, and may be just a graph.
    """
    _carry_out("field_data", "fit", arguments)


@main.command("list")
@click.argument("topic", required=False)
@_formats([name for name in _FOR_PEOPLE if name != "latex"])  # its tables are longer and wider than a page
def list_(**arguments: Any) -> None:
    """Show experiments, families and their keys.

    TOPIC is an experiment, `common` or `families`.
    """
    _carry_out("reference", "list_topics", arguments)


@main.command()
def schema() -> None:
    """Print the JSON Schema of YAML specs."""
    _carry_out("reference", "print_schema", {})


@main.command()
@click.argument("folder", metavar="DIR")
def examples(**arguments: Any) -> None:
    """Copy the paper configs and the studies to DIR."""
    _carry_out("reference", "copy_examples", arguments)

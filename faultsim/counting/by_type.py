"""The survival signature: the share of the fault sets survived, for each number of faults of each type of part.

A *cell* is one such choice of numbers. If the parts of a type fail alike and independently, every set of a cell is
equally likely, so the cells' shares give the success under any probabilities of the types.

An exact solver counts all cells at once. A part's power is its type's place value in the numbering of the cells, so the
powers of a fault set add up to the number of its cell. Without a solver, each cell is listed or sampled.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from faultsim.base.arrays import Bits, Indices
from faultsim.base.errors import InputError, quoted, suggest
from faultsim.base.job import Chunk, Job, Request, Steps, together
from faultsim.base.tally import Tally
from faultsim.core.answer import Answer
from faultsim.core.problem import Declined, Problem, Task
from faultsim.counting.polynomial import Census
from faultsim.faults.combinations import FaultSets
from faultsim.faults.draw import Effect, Parts
from faultsim.inputs.attributes import Part, column, data_of
from faultsim.kernels.draw import survivors
from faultsim.kernels.lanes import ALL, count_first, pack, words_for
from faultsim.methods import choice, enumeration, exact
from faultsim.methods.sampling import SuccessCounter

VERSION = 1
MOST_CELLS = 10_000
_TABLE_BYTES = 2**28
"""Listing a cell keeps a flag for each part of a type in each of that type's sets."""


def types_of(census: Census, attribute: str) -> dict[str, Indices]:
    """The parts that can fail, by their value of the attribute, in the order in which the values first come."""
    scene = census.case.scene
    network = scene.network
    of: Part = "node" if census.by_nodes else "link"
    values = column(network, of, attribute)
    if values is None:
        cure = suggest(attribute, data_of(network, of))
        raise InputError(f"--by: {network.name} has no {of} attribute {quoted(attribute)}. {cure}")
    in_network = np.concatenate([scene.links, scene.nodes])
    members: dict[str, list[int]] = {}
    for part, number in zip(census.parts.tolist(), in_network[census.parts].tolist(), strict=True):
        if not (value := values[number]):
            name = network.node_name(number) if census.by_nodes else network.link_name(number)
            raise InputError(f"--by: the {of} {name} has no {attribute}. Give it one, or name it as perfect.")
        members.setdefault(value, []).append(part)
    if math.prod(len(parts) + 1 for parts in members.values()) > MOST_CELLS:
        raise InputError(
            f"--by: the {len(members)} values of {attribute} in {network.name} make more than {MOST_CELLS:,} rows. "
            "Choose an attribute with fewer, or name some parts as perfect."
        )
    return {value: np.array(parts) for value, parts in members.items()}


@dataclass(frozen=True, eq=False)
class Cell:
    problem: Problem
    members: Sequence[Indices]
    """The parts of each type."""
    down: Sequence[int]

    @property
    def choices(self) -> list[int]:
        """For each type, the ways to choose its faults."""
        return [math.comb(len(parts), down) for parts, down in zip(self.members, self.down, strict=True)]

    @property
    def sets(self) -> int:
        return math.prod(self.choices)

    def parts(self, lanes: int, of_each_type: Iterable[Bits]) -> Parts:
        faults = self.problem.faults
        up = ((faults.part_p < 1)[:, None] * ALL).repeat(words_for(lanes), axis=1)
        for parts, rows in zip(self.members, of_each_type, strict=True):
            up[parts] = rows
        return Parts.of_rows(faults, lanes, up)

    def draw(self, rng: np.random.Generator, lanes: int) -> Parts:
        pools = zip(self.members, self.down, strict=True)
        return self.parts(lanes, (survivors(rng, len(parts), down, lanes) for parts, down in pools))


def survival_signature(census: Census, members: Sequence[Indices]) -> Steps[list[tuple[Cell, Answer]]]:
    """The last type's number of faults varies fastest."""
    problem, task = census.problem(len(census.parts)), census.case.task
    sizes = [len(parts) + 1 for parts in members]
    cells = [Cell(problem, members, down) for down in itertools.product(*map(range, sizes))]
    if exact in choice.METHODS[task.method] and not exact.refuses(problem):
        powers = np.zeros(len(problem.faults.part_p), np.intp)
        for place, parts in enumerate(members):
            powers[parts] = math.prod(sizes[place + 1 :])
        counts = yield from exact.counts(problem, powers, len(cells) - 1, task)
        if not isinstance(counts, Declined):
            return [(cell, enumeration.counted_exactly(counts[k], cell.sets)) for k, cell in enumerate(cells)]
    answers = yield from together([_answer(cell, task) for cell in cells])
    return list(zip(cells, answers, strict=True))


def _answer(cell: Cell, task: Task) -> Steps[Answer]:
    problem, chunk = cell.problem, cell.problem.criterion.chunk_trials
    work = VERSION, cell.members, cell.down
    fits = all(len(parts) * ways <= _TABLE_BYTES for parts, ways in zip(cell.members, cell.choices, strict=True))
    if task.method != "sample" and fits and cell.sets <= enumeration.most_sets(problem, task):
        job = Job(problem.identity("list by type", *work), partial(_CellEnumerator, cell), chunk, chunk)
        (tally,) = yield [Request(job, cell.sets)]
        return enumeration.counted_exactly(int(tally["successes"]), cell.sets)
    sampler = partial(SuccessCounter, problem, problem.stream("sample by type", *work), cell.draw)
    job = Job(problem.identity("sample by type", *work), sampler, chunk)
    return (yield from task.effort.rule().answer(job, lambda look: Answer(look.counted, "sample", look.tally.trials)))


class _CellEnumerator:
    """The rank of a set has a digit for each type, which is a column of that type's table of sets."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.test = cell.problem.criterion.test()
        self.effect = Effect(cell.problem.faults)
        of_each_type = map(FaultSets, map(len, cell.members), cell.down)
        self.tables = [np.hstack(list(sets.batches(0, sets.total))) for sets in of_each_type]

    def __call__(self, chunk: Chunk) -> Tally:
        stop, batch = chunk.start + chunk.size, self.cell.problem.criterion.batch
        successes = 0
        for first in range(chunk.start, stop, batch):
            ranks = np.arange(first, min(first + batch, stop))
            digits = np.unravel_index(ranks, self.cell.choices) if self.tables else ()
            rows = (pack(table[:, digit]) for table, digit in zip(self.tables, digits, strict=True))
            successes += count_first(self.test(self.effect(self.cell.parts(len(ranks), rows))).works, len(ranks))
        return Tally(chunk.size, {"successes": np.array(successes)})

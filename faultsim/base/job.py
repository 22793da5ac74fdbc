"""Work as the runner sees it: plans ask for jobs, jobs are cut into seeded chunks, and each chunk leaves a tally.

A *plan* is a generator. It yields the requests that it needs next, is sent their tallies, and returns its answer:

    def share_that_fails(job: Job) -> Steps[float]:
        (tally,) = yield [Request(job, trials=10_000)]
        return tally["failures"] / tally.trials

So a method never knows where its chunks run, or whether they came from the journal.
"""

from __future__ import annotations

import hashlib
import json
import struct
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from faultsim.base.tally import Tally

T = TypeVar("T")


def identity(*parts: Any) -> str:
    """SHA-256 of everything that decides a job's answers: JSON values and arrays."""

    def encode(array: Any) -> Any:
        plain = np.ascontiguousarray(array, "<f8")
        return [plain.shape, hashlib.sha256(plain.tobytes()).hexdigest()]

    text = json.dumps(parts, default=encode, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def fresh_seed(seed: int, *further: int) -> int:
    """For trials that a run under `seed` has not seen, such as a second look at the winner of a search."""
    return int(identity("fresh", seed, *further)[:8], 16)


@dataclass(frozen=True)
class Chunk:
    """The trials from `start` to `start + size` of one job. It is the unit that a worker runs and a journal keeps."""

    identity: str
    seed: int
    index: int
    start: int
    size: int

    def generator(self, stream: str | None = None) -> np.random.Generator:
        """This chunk's random numbers. Jobs that name the same `stream` get the same ones."""
        key = bytes.fromhex(stream or self.identity) + self.index.to_bytes(8, "little")
        seeds = np.random.SeedSequence(self.seed, spawn_key=struct.unpack("<10I", key))
        return np.random.Generator(np.random.PCG64(seeds))


Sampler: TypeAlias = Callable[[Chunk], Tally]


@dataclass(frozen=True)
class Job:
    """Seeded work. Two jobs with one `identity` must give the same tally for the same chunk."""

    identity: str
    prepare: Callable[[], Sampler]
    """Called once in each process that runs chunks of the job. It must pickle."""
    largest_chunk: int = 1
    """Default caps on trials are multiples of it, too."""
    first_chunk: int = 4096
    stretch: int = 1
    """Chunks may be so many times `largest_chunk`, where the tallies are large and should be few."""

    def chunks(self, seed: int, trials: int) -> Iterator[Chunk]:
        """Sizes quadruple the total up to `largest_chunk`, so a stopping rule gets an early look."""
        index = start = 0
        while start < trials:
            wanted = max(3 * start, self.first_chunk)
            size = min(wanted, self.largest_chunk * self.stretch, trials - start)
            yield Chunk(self.identity, seed, index, start, size)
            index += 1
            start += size


class PreparedCache(threading.local, Generic[T]):
    """The `size` things that a thread has used most recently, of some that are slow to prepare.

    Threads do not share them, since a sampler or a test may reuse its buffers.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.kept: dict[str, T] = {}
        """In order of use, the latest last."""

    def get(self, key: str, prepare: Callable[[], T]) -> T:
        if key in self.kept:
            self.kept[key] = self.kept.pop(key)
        else:
            while len(self.kept) >= self.size:  # first, so that the new one can have the memory
                del self.kept[next(iter(self.kept))]
            self.kept[key] = prepare()
        return self.kept[key]


@dataclass(frozen=True)
class Request:
    """Run `job` for `trials`, or until `enough` holds for the tally so far."""

    job: Job
    trials: int = 1
    seed: int = 0
    enough: Callable[[Tally], bool] | None = None
    phase: tuple[str, ...] = ()
    """What it is for, as the status line says it, from the general to the particular. See `named`."""


Steps: TypeAlias = Generator[list[Request], list[Tally], T]
"""A plan that returns a T."""


def finished(answer: T) -> Steps[T]:
    """A plan that needs no work."""
    yield []
    return answer


def named(phase: str, plan: Steps[T]) -> Steps[T]:
    """The same plan, whose work the status line calls `phase`."""
    reply: Any = None
    while True:
        try:
            requests = plan.send(reply)
        except StopIteration as stop:
            answer: T = stop.value
            return answer
        reply = yield [replace(request, phase=(phase, *request.phase)) for request in requests]


def computed(name: str, work: Callable[[np.random.Generator], Any], seed: int) -> Steps[Any]:
    """What `work` returns, as a job of one chunk: it runs on a worker and is kept in the journal.

    `work` must pickle and return JSON values. `name` is the job's identity, and with `seed` seeds its generator.
    """
    job = Job(name, partial(_sampler, work))
    (tally,) = yield [Request(job, seed=seed)]
    return tally.facts["value"]


def _sampler(work: Callable[[np.random.Generator], Any]) -> Sampler:
    return lambda chunk: Tally(1, facts={"value": work(chunk.generator())})


def together(plans: Sequence[Steps[T]]) -> Steps[list[T]]:
    """Advance the plans in step, so that the work of all is on offer at once."""
    answers: dict[int, T] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(plans)))  # a generator starts on None
    while True:
        asked: dict[int, list[Request]] = {}
        for number, reply in replies.items():
            try:
                asked[number] = plans[number].send(reply)
            except StopIteration as stop:
                answers[number] = stop.value
        if not asked:
            return [answers[number] for number in range(len(plans))]
        tallies = iter((yield list(chain(*asked.values()))))
        replies = {number: [next(tallies) for _ in requests] for number, requests in asked.items()}

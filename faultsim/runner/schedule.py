"""Hands chunks to an executor and adds their tallies in chunk order, whatever order they finish in.

Each plan asks for a *wave* of requests, and goes on once all of them have run. Plans that go on at the same moment
share a *stream* of chunks for each job, seed and budget, which runs once. They wait for its end together, and so stay
in step for as long as they have work in common.

A stream adds up its tallies strictly in order, and asks each request's stopping rule after each one. So an answer is
always the sum of the same first few chunks, with any number of workers. Chunks that ran ahead of the stop are left out.

Streams are served in the order of their plans, and a later one gets a worker only when the earlier ones have no chunk
to give. So the rows of a sweep finish one after another, and a worker seldom has to prepare a new job. A chunk that is
in the journal, or among the `RecentChunks` of a run without one, is not run at all.
"""

from __future__ import annotations

from bisect import insort
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from concurrent.futures import BrokenExecutor
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

from faultsim.base.errors import InputError, RunError
from faultsim.base.job import Chunk, Request, Steps, T
from faultsim.base.tally import Tally
from faultsim.runner.executors import Executor, Pending
from faultsim.runner.progress import Progress
from faultsim.runner.recent import RecentChunks

if TYPE_CHECKING:
    from faultsim.runner.journal import Journal

ATTEMPTS = 3
"""A chunk may lose its worker once or twice through no fault of its own."""
_LEAD = 4
"""A stream may run ahead of its slowest chunk by this many times the executor's capacity."""


class _Asker(NamedTuple):
    """The number of a plan, and the place of a request in its wave."""

    plan: int
    place: int


class Runner:
    def __init__(self, executor: Executor, journal: Journal | None, progress: Progress) -> None:
        self.executor, self.progress = executor, progress
        self.journal = journal or RecentChunks()

    def finish(self, plans: Sequence[Steps[T]], answers: dict[int, T] | None = None) -> list[T]:
        """Each plan's answer. They are also put in `answers` as they come, for a caller that may be interrupted."""
        answers = {} if answers is None else answers
        _Run(self, plans, answers).complete()
        return [answers[number] for number in range(len(plans))]


class _Stream:
    """The chunks of one job, seed and budget, and the requests that wait on them."""

    def __init__(self, request: Request, first_plan: int) -> None:
        self.job, self.seed, self.budget, self.phase = request.job, request.seed, request.trials, request.phase
        self.first_plan = first_plan
        self.waiting: dict[_Asker, Request] = {}
        """The stream is over when none is left."""
        self.answers: dict[_Asker, Tally] = {}
        self.upcoming = self.job.chunks(self.seed, self.budget)
        self.handed_out = self.added = 0
        self.early: dict[int, Tally] = {}
        """By index, the tallies that came in before their turn."""
        self.total = Tally(0)

    @property
    def may_stop(self) -> bool:
        """Whether it may end before its budget, since every request has a stopping rule."""
        return all(request.enough for request in self.waiting.values())

    @property
    def share_done(self) -> float:
        return self.total.trials / self.budget if self.waiting else 1.0

    def promised(self, chunk: Chunk) -> float:
        """How many chunks like this one are sure to run."""
        return 1.0 if self.may_stop else (self.budget - chunk.start) / chunk.size

    def next_chunk(self, lead: int) -> Chunk | None:
        """None if it is over, or `lead` chunks ahead of those added."""
        if self.may_stop:  # so that a stop wastes no more than about half the work done
            lead = min(lead, 1 + self.added // 2)
        if not self.waiting or self.handed_out - self.added >= lead:
            return None
        chunk = next(self.upcoming, None)
        if chunk:
            self.handed_out += 1
        return chunk

    def add(self, chunk: Chunk, tally: Tally) -> None:
        """Adds every tally whose turn has come, and moves the requests that are then satisfied to `answers`."""
        self.early[chunk.index] = tally
        while self.waiting and self.added in self.early:
            self.total += self.early.pop(self.added)
            self.added += 1
            for asker, request in list(self.waiting.items()):
                if self.total.trials >= self.budget or (request.enough and request.enough(self.total)):
                    self.answers[asker] = self.total
                    del self.waiting[asker]


class _Task(NamedTuple):
    stream: _Stream
    chunk: Chunk


class _Run(Generic[T]):
    """Keeps the executor full until every plan has its answer."""

    def __init__(self, runner: Runner, plans: Sequence[Steps[T]], answers: dict[int, T]) -> None:
        self.executor, self.journal, self.progress = runner.executor, runner.journal, runner.progress
        self.plans, self.answers = plans, answers
        self.waves: dict[int, list[_Stream]] = {}
        """For each plan that waits, the stream of each of its requests."""
        self.unanswered: Counter[int] = Counter()
        """How many of those requests have a stream that is not over."""
        self.open: list[_Stream] = []
        self.running: dict[Pending, _Task] = {}
        self.retries: deque[_Task] = deque()
        self.failures: Counter[Chunk] = Counter()

    def complete(self) -> None:
        self._advance(dict.fromkeys(range(len(self.plans))))  # a generator starts on None
        while True:
            if self.retries:
                self._retry()
            else:
                self._fill()
            if not self.open:
                return
            for future in self.executor.wait(self.running):
                self._collect(future)
            self.journal.write_if_due()

    def _advance(self, replies: Mapping[int, Any]) -> None:
        """Sends these plans their tallies, and opens the streams that they ask for next."""
        streams: dict[tuple[str, int, int], _Stream] = {}
        for plan, reply in replies.items():
            try:
                requests = self.plans[plan].send(reply)
                while not requests:
                    requests = self.plans[plan].send([])
            except StopIteration as stop:
                self.answers[plan] = stop.value
                continue
            self.waves[plan], self.unanswered[plan] = [], len(requests)
            for place, request in enumerate(requests):
                work = request.job.identity, request.seed, request.trials
                stream = streams.setdefault(work, _Stream(request, plan))
                stream.waiting[_Asker(plan, place)] = request
                self.waves[plan].append(stream)
        for stream in streams.values():
            insort(self.open, stream, key=lambda each: each.first_plan)
        self._show_progress()

    def _end(self, stream: _Stream) -> None:
        self.open.remove(stream)
        self.unanswered.subtract(asker.plan for asker in stream.answers)
        replies = {}
        for plan in sorted({asker.plan for asker in stream.answers if not self.unanswered[asker.plan]}):
            replies[plan] = [each.answers[_Asker(plan, place)] for place, each in enumerate(self.waves.pop(plan))]
        self.progress.show(len(self.answers), len(self.plans), (), 0.0)  # making a row's tables may take a while
        self._advance(replies)

    def _show_progress(self) -> None:
        phase: tuple[str, ...] = ()
        share = 0.0
        if self.open:
            phase = self.open[0].phase
            wave = [stream for stream in self.waves[self.open[0].first_plan] if stream.phase == phase]
            share = sum(stream.share_done for stream in wave) / len(wave)
        self.progress.show(len(self.answers), len(self.plans), phase, share)

    def _retry(self) -> None:
        """A retry runs alone. A dying worker fails every chunk in its pool, and this shows which was to blame."""
        if not self.running:
            task = self.retries[0]
            self.running[self.executor.submit(task.stream.job, task.chunk)] = task

    def _fill(self) -> None:
        while True:
            capacity = self.executor.capacity()
            task = self._next_task(_LEAD * capacity) if len(self.running) < capacity else None
            if not task:
                return
            stream, chunk = task
            if stored := self.journal.get(chunk):
                self._add(task, stored)
            else:
                promised = stream.promised(chunk) * len(self.open)  # the points of a sweep are taken to cost alike
                self.running[self.executor.submit(stream.job, chunk, promised)] = task

    def _next_task(self, lead: int) -> _Task | None:
        for stream in self.open:
            if chunk := stream.next_chunk(lead):
                return _Task(stream, chunk)
        return None

    def _collect(self, future: Pending) -> None:
        task = self.running.pop(future)
        if task in self.retries:
            self.retries.remove(task)
        try:
            tally = future.result()
        except (InputError, RunError):
            raise  # these would only come again
        except Exception as error:
            if not task.stream.waiting:  # it ran ahead of a stop
                return
            self.failures[task.chunk] += 1
            if self.failures[task.chunk] >= ATTEMPTS:
                raise RunError(f"a chunk failed {ATTEMPTS} times: {_explain(error)}") from error
            self.retries.appendleft(task)
            return
        self.journal.put(task.chunk, tally)
        self._add(task, tally)

    def _add(self, task: _Task, tally: Tally) -> None:
        stream, chunk = task
        if stream.waiting:  # else it ran ahead of a stop
            stream.add(chunk, tally)
            if stream.waiting:
                self._show_progress()
            else:
                self._end(stream)


def _explain(error: Exception) -> str:
    if isinstance(error, BrokenExecutor):
        return "its worker process died. If memory ran out, lower --memory or --workers."
    if isinstance(error, MemoryError):
        return "memory ran out. Lower --memory or --workers."
    return f"{type(error).__name__}: {error}"

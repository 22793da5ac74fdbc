"""The status line: what is under way, for how long, and if it is the last step, the time left. On a terminal only.

A thread draws it, so it keeps ticking through one long solve. Code names its steps with `base.activity.doing`.
"""

from __future__ import annotations

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, NamedTuple, TextIO, cast

from faultsim.base.activity import Step, doing, under_way

QUIET_SECONDS = 1.0
"""The line waits this long after the start and after any output, so that quick commands never flicker."""
_TICK_SECONDS = 0.2
_TICKS_REMEMBERED = 150
"""The time left comes from the pace of the last half minute."""

_shown: list[_Line] = []
"""At most one."""


@contextmanager
def status_line(wanted: bool = True) -> Iterator[None]:
    """Show the line until the block ends, unless it is shown already. Output inside the block erases it first."""
    if _shown or not (wanted and sys.stderr and sys.stderr.isatty()):
        yield
        return
    line = _Line(sys.stderr)
    with redirect_stdout(line.sharing(sys.stdout)), redirect_stderr(line.sharing(sys.stderr)):
        _shown.append(line)
        try:
            line.start()
            yield
        finally:
            _shown.clear()
            line.stop()
            line.erase()


class Progress:
    """A run's step on the status line. `in_one_step` says that its first wave is all that the command has left."""

    def __init__(self, title: str, shown: bool, in_one_step: bool = False) -> None:
        self.title = title
        self.stack = ExitStack()
        self.step = Step(title)
        if shown:
            self.stack.enter_context(status_line())
            self.step = self.stack.enter_context(doing(title))
        self.step.last = in_one_step

    def show(self, finished: int, plans: int, phase: Sequence[str], share: float) -> None:
        """`share` is of the present `phase` of the first plan that is not finished."""
        count = [f"{finished:,} of {plans:,} done"] if plans > 1 else []
        self.step.title = ": ".join([self.title, *count, *phase])
        self.step.share = share

    def close(self) -> None:
        self.stack.close()


class _Reading(NamedTuple):
    """How far a step had come at one tick."""

    step: Step
    time: float
    share: float


class _Line:
    """The line itself, and the thread that draws it."""

    def __init__(self, terminal: TextIO) -> None:
        self.terminal = terminal
        self.whole = Step("Working")
        """Shown while no step is named."""
        self.lock = threading.RLock()
        self.stopping = threading.Event()
        self.thread: threading.Thread | None = None
        self.last_output = self.whole.began
        self.drawn = 0
        """Characters on the screen, which the next text must cover."""
        self.readings: deque[_Reading] = deque(maxlen=_TICKS_REMEMBERED)

    def sharing(self, stream: TextIO) -> TextIO:
        return stream and cast(TextIO, _Sharing(stream, self))  # without a console, a stream is None

    def start(self) -> None:
        self.stopping.clear()
        self.thread = threading.Thread(target=self._tick, daemon=True)
        self.thread.start()

    def stop(self) -> None:
        self.stopping.set()
        if self.thread and self.thread.is_alive():
            self.thread.join()

    def erase(self) -> None:
        if self.drawn:
            self._draw("")

    def _tick(self) -> None:
        while not self.stopping.wait(_TICK_SECONDS):
            with self.lock:
                if time.monotonic() - self.last_output >= QUIET_SECONDS:
                    self._draw(self._text())

    def _draw(self, text: str) -> None:
        with suppress(OSError, ValueError):  # the terminal may be gone
            self.terminal.write(f"\r{text:{self.drawn}}\r")
            self.terminal.flush()
        self.drawn = len(text)

    def _text(self) -> str:
        from tqdm import tqdm

        now = time.monotonic()
        width = self._width()
        outermost, *inner = list(under_way) or [self.whole]
        # An inner step that has only just begun would flicker.
        steps = [outermost, *(step for step in inner if now - step.began >= QUIET_SECONDS)]
        title = " ".join(": ".join(step.title for step in steps).split())
        room = max(width - (48 if steps[-1].last else 28), width // 2)  # the bar needs the rest
        title = _shortened(title, room)
        step = next((step for step in steps if step.share > 0), steps[-1])
        share = min(step.share, 1.0)
        gone = now - outermost.began
        if not share:
            return f"{title}: {tqdm.format_interval(gone)} gone"[:width]
        rate = self._rate(_Reading(step, now, share)) if step.last else None
        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone"
        if rate:
            layout += ", up to {remaining} left"
        ascii_only = not (self.terminal.encoding or "").lower().startswith("utf")
        return str(tqdm.format_meter(share, 1.0, gone, width, title, ascii_only, rate=rate, bar_format=layout))

    def _width(self) -> int:
        """One short of the terminal's, since a full line would wrap."""
        with suppress(OSError, ValueError):
            return (os.get_terminal_size(self.terminal.fileno()).columns or 80) - 1
        return 79

    def _rate(self, latest: _Reading) -> float | None:
        """The share done in a second. Another step, or one that has started again, is timed afresh."""
        if self.readings and (self.readings[-1].step is not latest.step or self.readings[-1].share > latest.share):
            self.readings.clear()
        self.readings.append(latest)
        oldest = self.readings[0]
        done = latest.share - oldest.share
        return done / (latest.time - oldest.time) if done > 0 else None


def _shortened(title: str, room: int) -> str:
    """Its last phrase says most, and then its first two: the run, and its rows done or its main phase."""
    phrases = title.split(": ")
    while len(": ".join(phrases)) > room and len(phrases) > 1:
        del phrases[-2 if len(phrases) > 3 else 0]
    return ": ".join(phrases)[-room:]


class _Sharing:
    """A stream that may lead to the line's terminal, directly or through a pager."""

    def __init__(self, stream: TextIO, line: _Line) -> None:
        self._stream, self._line = stream, line

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._line.lock:
            self._line.erase()
            written = self._stream.write(text)
            self._line.last_output = time.monotonic()
        return written


def _before_fork() -> None:
    """A child must not inherit a lock that the drawing thread holds, so that thread ends and starts again."""
    for line in _shown:
        line.stop()


def _after_fork() -> None:
    for line in _shown:
        line.start()


def _in_child() -> None:
    for line in _shown:
        line.drawn = max(line.drawn, 79)  # the parent goes on drawing, so a worker's message must erase
    _shown.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_in_child)

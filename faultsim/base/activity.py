"""What this process is busy with, for the status line. It costs next to nothing when no line is shown.

with doing("Trying sets of 4 faults") as step:
    for done in ...:
        step.share = done / total  # optional: it turns the elapsed time into a bar
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(eq=False)
class Step:
    title: str
    share: float = 0.0
    last: bool = False
    """Whether the command ends with it. Only then is a time left shown, since nothing foretells the steps to come."""
    began: float = field(default_factory=time.monotonic)


under_way: list[Step] = []
"""Outermost first."""


@contextmanager
def doing(title: str) -> Iterator[Step]:
    step = Step(title)
    under_way.append(step)
    try:
        yield step
    finally:
        under_way.remove(step)

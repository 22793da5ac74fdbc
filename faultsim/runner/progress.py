"""A bar with the time left, on a terminal only."""

from __future__ import annotations

import sys
from typing import Any


class Progress:
    def __init__(self, title: str, shown: bool) -> None:
        self.bar: Any = None
        if shown and sys.stderr.isatty():
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # its thread would be alive when workers fork
            layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
            self.bar = tqdm(desc=title, total=1.0, bar_format=layout, leave=False, smoothing=0.05, miniters=0)

    def restart(self) -> None:
        if self.bar is not None:
            self.bar.reset()

    def advance(self, share: float) -> None:
        if self.bar is not None:
            self.bar.update(min(share, 1.0 - self.bar.n))

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()

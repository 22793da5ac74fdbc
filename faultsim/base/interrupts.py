"""Stopping when told to, by Ctrl-C or SIGTERM.

Python raises `KeyboardInterrupt` only between its own instructions, so a compiled loop, a solver or a locked journal
would put off the stop for as long as it lasts. A *watchdog* thread learns of the signal at once. If the command has not
ended by itself a moment later, the watchdog does what the command would have done on its way out, and ends the process.
"""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

STATUS = 130
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
"""A batch system's polite stop is treated like Ctrl-C."""
_GRACE_SECONDS, _SAVING_SECONDS = 0.5, 1.2
"""For the command to end by itself, and then for the last acts."""


class _LastAct:
    """It happens once, whichever thread comes to it first."""

    def __init__(self, act: Callable[[], str | None] | str) -> None:
        self.act = None if isinstance(act, str) else act
        self.said = act if isinstance(act, str) else ""
        self.lock = threading.Lock()

    def __call__(self) -> None:
        with self.lock:
            act, self.act = self.act, None
            if act:
                self.said = act() or ""


_last_acts: list[_LastAct] = []
"""Outermost first."""


@contextmanager
def if_interrupted(act: Callable[[], str | None] | str) -> Iterator[None]:
    """`act` saves what it can of this block's work, perhaps from another thread, and returns what to tell the user.

    With nothing to save, it may be just those words.
    """
    last_act = _LastAct(act)
    _last_acts.append(last_act)
    try:
        yield
    except KeyboardInterrupt as interrupt:
        last_act()
        raise KeyboardInterrupt(f"{last_act.said} {interrupt}".strip()) from None
    finally:
        _last_acts.remove(last_act)


@contextmanager
def stopping_when_told(tell: Callable[[str], None]) -> Iterator[None]:
    """Ends the process with `STATUS` if the block is interrupted. `tell` is given the message."""
    watchdog = _Watchdog(tell)
    with watchdog.watching(), _interrupted_once():
        try:
            yield
        except KeyboardInterrupt as interrupt:
            watchdog.tell_once(str(interrupt))
            raise SystemExit(STATUS) from None


@contextmanager
def _interrupted_once() -> Iterator[None]:
    """A second signal would only break off the saving. If the first is lost in a callback, the watchdog has it too."""
    raised = threading.Event()

    def handle(*_: object) -> None:
        if not raised.is_set():
            raised.set()
            raise KeyboardInterrupt

    def report_unraisable(lost: sys.UnraisableHookArgs, report: Any = sys.unraisablehook) -> None:
        if not isinstance(lost.exc_value, KeyboardInterrupt):
            report(lost)

    heeded = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]  # a shell's & ignores Ctrl-C
    handlers = {number: signal.signal(number, handle) for number in heeded}
    hook, sys.unraisablehook = sys.unraisablehook, report_unraisable
    try:
        yield
    finally:
        sys.unraisablehook = hook
        for number, handler in handlers.items():
            signal.signal(number, handler)


class _Watchdog:
    def __init__(self, tell: Callable[[str], None]) -> None:
        self.tell = tell
        self.ended = threading.Event()
        self.told = threading.Lock()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Python's own handler writes each signal's number to a socket, even while no Python runs."""
        heard, signals = socket.socketpair()
        signals.setblocking(False)
        thread = threading.Thread(target=self._watch, args=(heard,), daemon=True)
        thread.start()
        listener = signal.set_wakeup_fd(signals.fileno())
        try:
            yield
        finally:
            self.ended.set()
            signal.set_wakeup_fd(listener)
            signals.shutdown(socket.SHUT_WR)  # which wakes the thread, even if a forked worker has this end too
            thread.join()
            signals.close()
            heard.close()

    def tell_once(self, *sentences: str) -> None:
        if self.told.acquire(blocking=False):
            with suppress(OSError):
                self.tell(" ".join(filter(None, ["\nInterrupted.", *sentences])))

    def _watch(self, heard: socket.socket) -> None:
        while number := heard.recv(1):
            acts = _last_acts.copy()  # now, since the command drops each that it has done
            if number[0] in _SIGNALS and not self.ended.wait(_GRACE_SECONDS):
                self._force_the_stop(acts)

    def _force_the_stop(self, acts: list[_LastAct]) -> None:
        """The acts get a further thread, since one may wait for the very lock that holds the command up."""

        def save() -> None:
            for act in reversed(acts):
                with suppress(Exception):  # it is too late for an error to change anything
                    act()

        saving = threading.Thread(target=save, daemon=True)
        saving.start()
        saving.join(_SAVING_SECONDS)
        if not self.ended.wait(0.05):  # the command may have been waiting only for those
            self.tell_once(*(act.said for act in acts))
            os._exit(STATUS)

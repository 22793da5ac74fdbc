"""Stopping when told to, by Ctrl-C or SIGTERM.

Python raises `KeyboardInterrupt` only between its own instructions, so a compiled loop, a solver or a locked journal
would put off the stop for as long as it lasts. A *watchdog* thread learns of the signal at once. If the command has not
ended by itself a moment later, the watchdog does what the command would have done on its way out, and ends the process.
"""

from __future__ import annotations

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

STATUS = 130
_GRACE_SECONDS, _SAVING_SECONDS = 0.8, 0.8
"""For the command to end by itself, and then for the last acts."""


class _LastAct:
    """It happens once, whichever thread comes to it first."""

    def __init__(self, act: Callable[[], str | None]) -> None:
        self.act = act
        self.lock = threading.Lock()
        self.said: str | None = None

    def __call__(self) -> str:
        with self.lock:
            if self.said is None:
                self.said = self.act() or ""
            return self.said


_last_acts: list[_LastAct] = []
"""Outermost first."""


@contextmanager
def if_interrupted(act: Callable[[], str | None]) -> Iterator[None]:
    """`act` saves what it can of this block's work, perhaps from another thread. The user is told what it returns."""
    last_act = _LastAct(act)
    _last_acts.append(last_act)
    try:
        yield
    except KeyboardInterrupt as interrupt:
        raise KeyboardInterrupt(f"{last_act()} {interrupt}".strip()) from None
    finally:
        _last_acts.remove(last_act)


@contextmanager
def stopping_when_told(tell: Callable[[str], None]) -> Iterator[None]:
    """Ends the process with `STATUS` if the block is interrupted. `tell` is given the message."""
    heard, signals = socket.socketpair()
    signals.setblocking(False)
    ended = threading.Event()
    watchdog = threading.Thread(target=_watch, args=(heard, ended, tell), daemon=True)
    watchdog.start()
    # A batch system's polite stop is treated like Ctrl-C.
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    listener = signal.set_wakeup_fd(signals.fileno())
    try:
        yield
    except KeyboardInterrupt as interrupt:
        tell(_message(str(interrupt)))
        raise SystemExit(STATUS) from None
    finally:
        ended.set()
        signal.set_wakeup_fd(listener)
        signal.signal(signal.SIGTERM, handler)
        signals.shutdown(socket.SHUT_WR)  # which wakes the watchdog, even if a forked worker has this end too
        watchdog.join()
        signals.close()
        heard.close()


def _message(*sentences: str) -> str:
    return " ".join(filter(None, ["\nInterrupted.", *sentences]))


def _watch(heard: socket.socket, ended: threading.Event, tell: Callable[[str], None]) -> None:
    while number := heard.recv(1):
        if number[0] in (signal.SIGINT, signal.SIGTERM) and not ended.wait(_GRACE_SECONDS):
            _force_the_stop(tell)


def _force_the_stop(tell: Callable[[str], None]) -> None:
    """In a further thread, since a last act may wait for the very lock that holds the command up."""
    said: list[str] = []

    def save() -> None:
        for act in _last_acts[::-1]:
            with suppress(Exception):  # it is too late for an error to change anything
                said.insert(0, act())

    saving = threading.Thread(target=save, daemon=True)
    saving.start()
    saving.join(_SAVING_SECONDS)
    with suppress(OSError):
        tell(_message(*said))
    os._exit(STATUS)

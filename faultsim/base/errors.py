"""What reaches a user as a message: two errors, which show no traceback, and notes."""

import logging
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user gave is wrong. The message names the file, line or key, and the cure. Exit status 2."""


class RunError(RuntimeError):
    """The input was fine, but the run could not finish: a full disk, a lost worker, or an error in the user's code."""


class Remark(str):
    """A note that only says how something was read, and so is no warning."""


def warn_of(notes: Iterable[str]) -> None:
    """Say each note once. Every point of a sweep may have the same."""
    for note in dict.fromkeys(notes):
        logging.getLogger("faultsim").log(logging.INFO if isinstance(note, Remark) else logging.WARNING, note)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for an unknown word: its nearest match, or else what there is to choose from."""
    from difflib import get_close_matches

    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower()[:100], by_lower_case, n=1)
    if close:
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    if not by_lower_case:
        return "There are none to choose from."
    return f"Choose from: {listing(list(by_lower_case.values()), 40)}."


def listing(names: list[str], most: int = 6, total: int | None = None) -> str:
    """The first few names, and how many were left out. With their `total`, only the first need be given."""
    total = len(names) if total is None else total
    rest = f" and {total - most} more" if total > most else ""
    return ", ".join(names[:most]) + rest


def quoted(text: str) -> str:
    """A user's text for a message, cut short if it is long."""
    return repr(text if len(text) <= 60 else text[:57] + "...")

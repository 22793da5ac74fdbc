"""A spec before its values are parsed: text, lists and mappings that know where they were written."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from faultsim.base.errors import InputError, quoted, suggest
from faultsim.units.kinds import Kind

COMMAND_LINE = "on the command line"
"""The place of what was not written in a spec."""
_QUOTES = {'"': '"', "'": "'", "“": "”", "‘": "’"}  # noqa: RUF001


@dataclass(frozen=True)
class Node:
    """`content` is text, a list of nodes, a dict of nodes, or an object handed over from Python."""

    content: Any
    where: str
    quoted: bool = False

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def text(self) -> str:
        if not isinstance(self.content, str):
            raise self.error("expected a single value here.")
        return self.content

    def parse(self, kind: Kind) -> Any:
        text = self.text()
        try:
            return kind.parse(text.strip())
        except InputError as error:
            raise self.error(str(error)) from None

    def items(self) -> list[Node]:
        """The entries of a list; a lone value is a list of one."""
        return self.content if isinstance(self.content, list) else [self]

    def named(self) -> dict[str, Node]:
        """A mapping whose keys are the user's own names."""
        if not isinstance(self.content, dict):
            raise self.error("expected `key: value` lines here.")
        return self.content

    def fields(self, known: Collection[str]) -> dict[str, Node]:
        """A mapping with keys from `known`, in any letter case."""
        fields: dict[str, Node] = {}
        for written, node in self.named().items():
            name = key_name(written)
            if name not in known:
                raise node.error(f"unknown key {quoted(written)}. {suggest(name, known)}")
            if name in fields:
                raise node.error(f"the key {name!r} is given twice. Keep one.")
            fields[name] = node
        return fields

    def words(self) -> list[str]:
        """The comma-separated values here. A quoted list entry stays whole."""
        if not isinstance(self.content, list):
            return [unquote(word) for word in split_outside(self.text(), ",")]
        words: list[str] = []
        unclosed = ""
        for entry in self.content:
            # YAML splits [torus(8,8)] at its comma, so put the halves together again.
            text = unclosed + entry.text()
            if entry.quoted and not unclosed:
                words.append(text)
            elif text.count("(") > text.count(")"):
                unclosed = text + ","
            else:
                words += Node(text, entry.where).words()
                unclosed = ""
        return [*words, unclosed[:-1]] if unclosed else words


def required_fields(node: Node, known: tuple[str, ...], *required: str) -> dict[str, Node]:
    fields = node.fields(known)
    for name in required:
        if name not in fields:
            raise node.error(f"`{name}` is missing here. Add it.")
    return fields


def optional_field(fields: Mapping[str, Node], name: str, kind: Kind | None = None) -> Any:
    return fields[name].parse(kind or Kind()) if name in fields else None


def key_name(written: str) -> str:
    return written.strip().lower().replace("-", "_")


def split_outside(text: str, separator: str) -> list[str]:
    """Split at each match of the pattern `separator` that is not inside brackets or quotes."""
    pattern = re.compile(separator)
    parts: list[str] = []
    start = depth = position = 0
    previous = ","
    while position < len(text):
        character = text[position]
        # A quote opens only at the start of a value, so that O'Hare is a plain name.
        if character in _QUOTES and previous in ",=([" and (end := text.find(_QUOTES[character], position + 1)) > 0:
            position = end
        elif character in "([":
            depth += 1
        elif character in ")]":
            depth = max(depth - 1, 0)
        elif depth == 0 and (match := pattern.match(text, position)):
            parts.append(text[start:position])
            start = match.end()
            position = start - 1
        previous = previous if character.isspace() else character
        position += 1
    return [part.strip() for part in [*parts, text[start:]]]


def unquote(text: str) -> str:
    return text[1:-1] if len(text) > 1 and _QUOTES.get(text[0]) == text[-1] else text

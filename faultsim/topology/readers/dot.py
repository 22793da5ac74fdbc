"""Graphviz DOT, with subgraphs, ports, chains and default attributes, which pydot gets wrong."""

from __future__ import annotations

import itertools
import re

from faultsim.topology.network import check_size
from faultsim.topology.readers.directions import Listed
from faultsim.topology.readers.listing import Listing
from faultsim.topology.readers.tokens import END, Tokens

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)
      | (?P<string>"(?:[^"\\]|\\.)*+")
      | (?P<html><(?:[^<>]|<[^<>]*>)*+>)
      | (?P<arrow>--|->)
      | (?P<word>-?(?:\d+\.?\d*|\.\d+)[eE][+-]?\d+|-?[\w.\x80-\U0010ffff]+)
      | (?P<mark>[{}\[\];,=:+])""",
    re.VERBOSE | re.DOTALL,
)
Attributes = dict[str, str]


def read(text: str) -> list[Listing]:
    tokens = Tokens(text, _TOKEN, "DOT")
    listings = []
    while tokens.kind != END:
        listings.append(_Parser(tokens).graph())
        tokens.accept(";")
    return listings


class _Parser:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.listing = Listing()
        self.strict = False
        self.existing: dict[tuple[str, ...], Attributes] = {}

    def graph(self) -> Listing:
        self.strict = self.keyword("strict")
        if self.keyword("digraph"):
            self.listing.listed = Listed.DIRECTED
        elif not self.keyword("graph"):
            raise self.tokens.unexpected("graph or digraph")
        if self.tokens.text != "{":
            self.name()
        self.block({"node": {}, "edge": {}, "graph": {}})
        return self.listing

    def block(self, inherited: dict[str, Attributes]) -> list[str]:
        """Read { ... } and return the nodes named in it."""
        defaults = {kind: dict(attributes) for kind, attributes in inherited.items()}
        members: list[str] = []
        self.tokens.expect("{")
        while not self.tokens.accept("}"):
            if self.tokens.text.lower() in defaults:
                defaults[self.tokens.advance().lower()].update(self.attributes())
            elif not self.tokens.accept(";"):
                members += self.statement(defaults)
        return list(dict.fromkeys(members))

    def statement(self, defaults: dict[str, Attributes]) -> list[str]:
        line = self.tokens.line
        chain = [self.operand(defaults)]
        while self.tokens.kind == "arrow":
            self.tokens.advance()
            chain.append(self.operand(defaults))
        attributes = self.attributes()
        if len(chain) == 1:
            for node in chain[0]:
                self.listing.nodes[node].update(attributes)
        for sources, targets in itertools.pairwise(chain):
            check_size("the graph", 0, len(self.listing.links) + len(sources) * len(targets))
            for source, target in itertools.product(sources, targets):
                self.link(source, target, defaults["edge"] | attributes, line)
        return [node for operand in chain for node in operand]

    def link(self, source: str, target: str, attributes: Attributes, line: int) -> None:
        pair = (source, target) if self.listing.listed is Listed.DIRECTED else tuple(sorted((source, target)))
        if self.strict and pair in self.existing:
            self.existing[pair].update(attributes)
        else:
            self.existing[pair] = attributes
            self.listing.link(source, target, attributes, line)

    def operand(self, defaults: dict[str, Attributes]) -> list[str]:
        if self.keyword("subgraph") and self.tokens.text != "{":
            self.name()
        if self.tokens.text == "{":
            return self.block(defaults)
        nodes: list[str] = []
        while not nodes or self.tokens.accept(","):
            name = self.name()
            if self.tokens.accept("="):  # an attribute of the graph, not a node
                self.name()
                self.tokens.accept(",")
                break
            while self.tokens.accept(":"):
                self.name()
            self.listing.nodes.setdefault(name, dict(defaults["node"]))
            nodes.append(name)
        return nodes

    def attributes(self) -> Attributes:
        attributes = {}
        while self.tokens.accept("["):
            while not self.tokens.accept("]"):
                key = self.name()
                attributes[key] = self.name() if self.tokens.accept("=") else "true"
                _ = self.tokens.accept(",") or self.tokens.accept(";")
        return attributes

    def name(self) -> str:
        if self.tokens.kind == "word":
            return self.tokens.advance()
        if self.tokens.kind not in ("string", "html"):
            raise self.tokens.unexpected("a name or a closing bracket")
        text = self.tokens.advance()[1:-1].replace('\\"', '"').replace("\\\n", "")
        return text + self.name() if self.tokens.accept("+") else text

    def keyword(self, word: str) -> bool:
        return self.tokens.text.lower() == word and self.tokens.accept(self.tokens.text)

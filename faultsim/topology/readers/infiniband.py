"""The output of `ibnetdiscover`. Each cable is listed from both ends, and known by its two ports."""

from __future__ import annotations

import re

import numpy as np

from faultsim.topology.readers.directions import Listed
from faultsim.topology.readers.listing import FormatError, Listing

_NODE = re.compile(r'(Switch|Ca|Hca|Rt)\s+\d+\s+"([^"]+)"\s*(?:#\s*"([^"]*)")?')
_PORT = re.compile(r'\[(\d+)\](?:\[ext \d+\])?(?:\(\w+\))?\s*"([^"]+)"\s*\[(\d+)\]')
_IGNORED = re.compile(r"$|#|\w+\s*=|(Non-)?Chassis\b|Hostname:|ibwarn:|src/|DR path")
_TYPES = {"Switch": "switch", "Rt": "router"}


def read(text: str) -> list[Listing]:
    listing = Listing(listed=Listed.CABLES)
    cables = set()
    node = None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if header := _NODE.match(line):
            node = header[2]
            listing.declare(node, {"type": _TYPES.get(header[1], "host"), "label": header[3]}, number)
        elif node and (port := _PORT.match(line)):
            cable = frozenset([(node, int(port[1])), (port[2], int(port[3]))])
            if cable not in cables:
                cables.add(cable)
                listing.link(node, port[2], {}, number)
        elif node and not _IGNORED.match(line):
            raise FormatError(number, "not a node or port line of ibnetdiscover. Mend it, or run the tool again.")
    listing.facts["no_transit"] = np.flatnonzero([data["type"] == "host" for data in listing.nodes.values()])
    return [listing]

"""The table of the families, and the way from a name such as torus(8,8) to its network."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import factorial, prod

import numpy as np

from faultsim.base.errors import InputError, quoted, suggest
from faultsim.base.job import identity
from faultsim.topology.families import datacentre, direct, regular
from faultsim.topology.graph import Graph, check_size, graph_of
from faultsim.topology.network import Lattice, Network
from faultsim.units.kinds import Number

_ARGUMENT = Number(0, 1e18, whole=True)
Size = tuple[float, float]
"""Nodes and links. It must be quick to work out for any arguments, and need be right only within the limits."""


@dataclass(frozen=True)
class Family:
    """`arguments` and `summary` are for people. Each callable takes the family's arguments, which are whole numbers."""

    arguments: str
    summary: str
    build: Callable[..., Graph]
    valid: Callable[..., bool]
    size: Callable[..., Size]
    """Checked against the limits before anything is built."""
    grid: Callable[..., Lattice] | None = None
    hosts: Callable[..., int] | None = None
    """How many of the first nodes are hosts."""
    random: bool = False
    """Whether `build` takes a random generator after the arguments."""
    transitive: bool = False
    """Whether it is a Cayley graph, and so looks the same from every node."""


def _positive(n: int) -> bool:
    return n >= 1


def _are_sides(*sides: int) -> bool:
    return 1 <= len(sides) <= 30 and min(sides) >= 1


def _is_field(q: int) -> bool:
    """One too large to factor quickly is refused for its size."""
    return q > 10**6 or datacentre.prime_of(q) is not None


def _can_be_regular(degree: int, nodes: int) -> bool:
    return degree < nodes and degree * nodes % 2 == 0


def _regular_size(degree: int, nodes: int) -> Size:
    return nodes, degree * nodes / 2


def _cube_size(n: int, degree: int | None = None) -> Size:
    return _regular_size(degree or n, 2 ** min(n, 99))


def _permutations_size(n: int) -> Size:
    return _regular_size(n - 1, factorial(min(n, 20)))


def _grid_size(links_a_line: Callable[[int], int], *sides: int) -> Size:
    nodes = prod(sides)
    return nodes, sum(nodes // side * links_a_line(side) for side in sides)


_mesh_size = partial(_grid_size, lambda side: side - 1)
_torus_size = partial(_grid_size, lambda side: side if side > 2 else side - 1)
_hyperx_size = partial(_grid_size, lambda side: side * (side - 1) // 2)


def _torus_grid(*sides: int) -> Lattice:
    return Lattice(sides, wraps=True)


FAMILIES = {
    "hypercube": Family("n", "The n-cube; n from 1", direct.hypercube, _positive, _cube_size, transitive=True),
    "mobius": Family(
        "n,0|1",
        "The 0- or 1-Möbius cube; n from 1",
        direct.mobius,
        valid=lambda n, kind: n >= 1 and kind <= 1,
        size=lambda n, _: _cube_size(n),
    ),
    "crossed_cube": Family("n", "The crossed cube; n from 1", direct.crossed_cube, _positive, _cube_size),
    "locally_twisted_cube": Family(
        "n", "The locally twisted cube; n from 1", direct.locally_twisted_cube, _positive, _cube_size
    ),
    "folded_hypercube": Family(
        "n",
        "The n-cube with opposite corners joined; n from 1",
        direct.folded_hypercube,
        _positive,
        size=lambda n: _cube_size(n, degree=n + 1),
        transitive=True,
    ),
    "augmented_cube": Family(
        "n",
        "The augmented cube, of degree 2n-1; n from 1",
        direct.augmented_cube,
        _positive,
        size=lambda n: _cube_size(n, degree=2 * n - 1),
        transitive=True,
    ),
    "random_hypercube_like": Family(
        "n",
        "Halves joined by random matchings; n from 1",
        direct.random_hypercube_like,
        _positive,
        _cube_size,
        random=True,
    ),
    "cube_connected_cycles": Family(
        "n",
        "The n-cube with a ring of n nodes at each corner; n from 3",
        direct.cube_connected_cycles,
        valid=lambda n: n >= 3,
        size=lambda n: _regular_size(3, n * 2 ** min(n, 99)),
        transitive=True,
    ),
    "kary": Family(
        "k,n",
        "The k-ary n-cube; k from 2, n from 1 to 30",
        build=lambda k, n: direct.torus(*[k] * n),
        valid=lambda k, n: k >= 2 and 1 <= n <= 30,
        size=lambda k, n: _torus_size(*[k] * n),
        grid=lambda k, n: _torus_grid(*[k] * n),
        transitive=True,
    ),
    "torus": Family(
        "a,b,...",
        "A grid that wraps round; sides from 1",
        direct.torus,
        _are_sides,
        _torus_size,
        _torus_grid,
        transitive=True,
    ),
    "mesh": Family(
        "a,b,...",
        "A grid; sides from 1; mesh(2,n) is a ladder",
        direct.mesh,
        _are_sides,
        _mesh_size,
        grid=lambda *sides: Lattice(sides, wraps=False),
    ),
    "ring": Family("n", "A cycle; n from 1", direct.torus, _positive, _torus_size, _torus_grid, transitive=True),
    "complete": Family("n", "Every pair joined; n from 1", direct.hyperx, _positive, _hyperx_size, transitive=True),
    "circulant": Family(
        "n,s1,s2,...",
        "Node i joined to i±s for each step s; steps from 1 to n-1",
        direct.circulant,
        valid=lambda n, *steps: bool(steps) and all(0 < step < n for step in steps),
        size=lambda n, *steps: (n, n * len(steps)),
        transitive=True,
    ),
    "petersen": Family(
        "n,k",
        "A ring of n, with spokes to n inner nodes joined in steps of k; k from 1, below n/2",
        direct.petersen,
        valid=lambda n, k: 0 < 2 * k < n,
        size=lambda n, _: _regular_size(3, 2 * n),
    ),
    "hyperx": Family(
        "a,b,...",
        "A grid of switches with every line fully joined; sides from 1",
        direct.hyperx,
        _are_sides,
        _hyperx_size,
        transitive=True,
    ),
    "fat_tree": Family(
        "k",
        "Three levels of k-port switches with k^3/4 hosts; k even",
        datacentre.fat_tree,
        valid=lambda k: k >= 2 and k % 2 == 0,
        size=lambda k: (k**3 / 4 + 5 * k * k / 4, 3 * k**3 / 4),
        hosts=lambda k: k**3 // 4,
    ),
    "dragonfly": Family(
        "p,a,h",
        "a*h+1 groups of a routers, each with p hosts (0 for none) and h global links",
        datacentre.dragonfly,
        valid=lambda _, a, h: a >= 1 and h >= 1,
        size=lambda p, a, h: ((a * h + 1) * a * (p + 1), (a * h + 1) * a * (p + (a - 1 + h) / 2)),
        hosts=lambda p, a, h: (a * h + 1) * a * p,
    ),
    "leaf_spine": Family(
        "leaves,spines,hosts",
        "Every leaf joined to every spine, and to its own hosts (0 for none)",
        datacentre.leaf_spine,
        valid=lambda leaves, spines, _: leaves >= 1 and spines >= 1,
        size=lambda leaves, spines, hosts: (leaves * (hosts + 1) + spines, leaves * (hosts + spines)),
        hosts=lambda leaves, _, hosts: leaves * hosts,
    ),
    "slim_fly": Family(
        "q",
        "2q^2 switches of degree about 3q/2, with diameter 2; q a prime power from 3",
        datacentre.slim_fly,
        valid=lambda q: q >= 3 and _is_field(q),
        size=lambda q: _regular_size(q + 2 * ((q + 1) // 4), 2 * q * q),
    ),
    "polar_fly": Family(
        "q",
        "q^2+q+1 switches of degree q+1 or q, with diameter 2; q a prime power",
        datacentre.polar_fly,
        _is_field,
        size=lambda q: (q * q + q + 1, q * (q + 1) ** 2 / 2),
    ),
    "star": Family(
        "n",
        "The n! orders of n things, joined by swapping the first with another; n from 2",
        direct.star,
        valid=lambda n: n >= 2,
        size=_permutations_size,
        transitive=True,
    ),
    "pancake": Family(
        "n",
        "The n! orders of n things, joined by reversing the first few; n from 2",
        direct.pancake,
        valid=lambda n: n >= 2,
        size=_permutations_size,
        transitive=True,
    ),
    "empty": Family("n", "Nodes and no links; n from 1", lambda n: graph_of(n, []), _positive, size=lambda n: (n, 0)),
    "random_regular": Family(
        "d,n",
        "A uniform d-regular graph on n nodes; d below n, d*n even",
        regular.random_regular,
        _can_be_regular,
        _regular_size,
        random=True,
    ),
    "scanned_regular": Family(
        "d,n",
        "A connected d-regular graph from coins tossed row by row; d from 2, below n, d*n even, up to 64 nodes",
        regular.scanned_regular,
        valid=lambda d, n: _can_be_regular(d, n) and d >= 2 and n <= 64,
        size=_regular_size,
        random=True,
    ),
    "searched_regular": Family(
        "d,n",
        "A d-regular graph annealed for the most spanning trees; d below n, d*n even, up to 64 nodes",
        regular.searched_regular,
        valid=lambda d, n: _can_be_regular(d, n) and n <= 64,
        size=_regular_size,
        random=True,
    ),
}


def find_family(name: str) -> Family:
    if name not in FAMILIES:
        raise InputError(f"unknown family {quoted(name)}. {suggest(name, [*FAMILIES, 'topohub'])}")
    return FAMILIES[name]


def _checked(name: str, argument_text: str) -> tuple[Family, list[int], str]:
    """The family, its arguments, and the network's name, if such a network exists and is within the limits."""
    family = find_family(name)
    parts = argument_text.split(",") if argument_text.strip() else []
    arguments = [_ARGUMENT.parse(part.strip()) for part in parts]
    title = f"{name}({','.join(map(str, arguments))})"
    try:
        valid = family.valid(*arguments)
    except TypeError:  # too many arguments, or too few
        valid = False
    if not valid:
        raise InputError(f"{quoted(title)} does not exist. Write {name}({family.arguments}): {family.summary}.")
    check_size(title, *family.size(*arguments))
    return family, arguments, title


def family_links(name: str, argument_text: str) -> float:
    """How many links the network has at most, without building it."""
    family, arguments, _ = _checked(name, argument_text)
    _, links = family.size(*arguments)
    return links


def build_family(name: str, argument_text: str, graph_seed: int) -> Network:
    """A random family is seeded by its name and arguments too, so two families never share their draws."""
    family, arguments, title = _checked(name, argument_text)
    if family.random:
        seed = int(identity(title, graph_seed), 16)
        graph = family.build(*arguments, np.random.Generator(np.random.PCG64(seed)))
    else:
        graph = family.build(*arguments)
    return Network(
        title,
        graph,
        hosts=np.arange(family.hosts(*arguments)) if family.hosts else None,
        grid=family.grid(*arguments) if family.grid else None,
        transitive=family.transitive,
    )

"""Services with fixed routes or a choice of ends."""

import itertools
import math
import tempfile
from pathlib import Path

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultsim
from faultsim import InputError
from faultsim.core.budget import Budget
from faultsim.criteria.pairs.ways import each_exactly
from faultsim.study import pipeline
from faultsim.study.options import Options
from tests.support import assert_near, graphs, row, rows, write_planning_files

SOLD = "pairs graph=links.csv metric=km services=sold.csv"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_planning_files()


def services(text, keys="graph=links.csv link_p_from=down"):
    Path("s.csv").write_text(text)
    return {each["name"]: each for each in rows(f"pairs services=s.csv {keys}", "pairs")}


@pytest.mark.parametrize("method", ["auto", "exact", "bounded", "sample", "rare"])
@pytest.mark.parametrize(
    ("faults", "truths"),
    [
        ("link_p_from=down group_by=risks groups=risks.csv", [0.03581224, 0.00441254176456, 0.000130196681794]),
        ("node_p=0.01", [0.029701, 0.01999801, 0.010199920995]),
    ],
)
def test_against_an_independent_program(faults, truths, method):
    found = {each["name"]: each for each in rows(f"{SOLD} {faults} method={method}", "pairs")}
    for name, truth in zip(["One", "Both", "Either", "Quick"], [*truths, truths[0]], strict=True):
        assert_near(found[name], "failure", truth, rounding=1e-9)
    assert (found["Quick"]["customer"], found["Quick"]["max_distance"]) == ("z", 500)
    assert found["Either"]["destination"] == "F|G"


def random_services(network, km, rng, all_pinned):
    """Each is its sources, its destinations, its limit, and its routes as nodes with the link of each hop or None."""
    graph = networkx.MultiGraph([(*ends, link) for link, ends in enumerate(network.ends.tolist())])
    made = []
    for _ in range(3):
        source, *destinations = rng.permutation(network.nodes)[: rng.integers(2, 4)].tolist()
        paths = [path for end in destinations if {source, end} <= set(graph) for path in walks(graph, source, end)]
        chosen = rng.permutation(len(paths))[: rng.integers(all_pinned, 4)]
        routes = [[(a, b, link if rng.random() < 0.3 else None) for a, b, link in paths[each]] for each in chosen]
        made.append(([source], destinations, rng.choice([math.inf, math.inf, km.sum() // 3 + 1]), routes))
    return made


def walks(graph, source, destination):
    return list(itertools.islice(networkx.all_simple_edge_paths(graph, source, destination), 20))


def is_served(service, ends, km, up):
    sources, destinations, limit, routes = service
    links = len(ends)
    usable = [link for link, (a, b) in enumerate(ends) if up[link] and up[links + a] and up[links + b]]

    def shortest(a, b, pinned):
        return min(
            (km[link] for link in usable if {a, b} == set(ends[link]) and pinned in (None, link)), default=np.nan
        )

    if routes:
        return any(sum(shortest(*hop) for hop in route) <= limit for route in routes)
    graph = networkx.MultiGraph([(*ends[link], {"weight": km[link]}) for link in usable])
    reached = networkx.single_source_dijkstra_path_length(graph, sources[0]) if sources[0] in graph else {}
    return any(reached.get(end, math.nan) <= limit for end in destinations)


def brute_force(made, faults, km):
    """Each service's failure and outages an hour, and last the whole's."""
    ends, components = faults.graph.ends.tolist(), faults.graph.links + faults.graph.nodes
    pools = [pool for pool in faults.pools if pool]
    uncertain = np.flatnonzero(faults.uncertain).tolist()

    def failed(down):
        up = ~np.isin(np.arange(len(faults.part_p)), list(down)) & (faults.part_p < 1)
        for part, group in enumerate(faults.groups, components):
            up[group.components(len(ends))] &= up[part]
        each = [not is_served(service, ends, km, up) for service in made]
        return np.array([*each, any(each)], float)

    subsets = [set(some) for size in range(len(uncertain) + 1) for some in itertools.combinations(uncertain, size)]
    chosen = itertools.product(*(itertools.combinations(pool.parts.tolist(), pool.down) for pool in pools))
    fails = {frozenset(some.union(*picks)): None for picks in chosen for some in subsets}
    fails = {down: failed(down) for down in fails}
    failure = outages = 0
    for down, each in fails.items():
        chance = math.prod(faults.part_p[part] if part in down else 1 - faults.part_p[part] for part in uncertain)
        failure += chance * each / faults.counted_sets
        for part in down if faults.repair_rate is not None else ():
            outages += chance * faults.repair_rate[part] * (each - fails[down - {part}])
    return failure, outages


@given(
    graphs(4, 6, least_nodes=3),
    st.sampled_from(
        [
            "mtbf=9 mttr=2 group_mtbf=30 group_mttr=5",
            "node_mtbf=9 node_mttr=1 group_mtbf=30 group_mttr=5 held_down=L0",
            "f=2 node_f=1 group_p=0.2",
            "p=0.3 group_f=1 perfect=L0",
        ]
    ),
    st.booleans(),
    st.integers(0, 9999),
)
def test_any_services_against_brute_force(network, faults, all_pinned, seed):
    if network.links < 2 or not network.connected:
        return
    rng = np.random.default_rng(seed)
    km = rng.integers(1, 6, network.links)
    made = random_services(network, km, rng, all_pinned)

    def text(route):
        return ">".join([f"n{route[0][0]}", *(f"n{b}" if link is None else f"L{link}" for _, b, link in route)])

    folder = Path(tempfile.mkdtemp(dir="."))
    lines = [f"n{a},n{b},L{link},{km[link]},g{link % 2}" for link, (a, b) in enumerate(network.ends.tolist())]
    (folder / "n.csv").write_text("\n".join(["source,target,link_id,km,duct", *lines]))
    lines = [
        f"s{number},n{source},{'|'.join(f'n{end}' for end in ends)},{limit if limit < math.inf else ''},"
        + ";".join(map(text, routes))
        for number, ((source,), ends, limit, routes) in enumerate(made)
    ]
    (folder / "s.csv").write_text("\n".join(["name,source,destination,max_distance,route", *lines]))
    spec = f"pairs graph={folder}/n.csv services={folder}/s.csv directions=keep metric=km group_by=duct {faults}"
    (case,) = pipeline.cases_of(spec, Options())
    number = [case.network.find_node(f"n{node}") for node in range(network.nodes)]
    made = [
        (
            [number[source]],
            [number[end] for end in ends],
            limit,
            [[(number[a], number[b], link) for a, b, link in route] for route in routes],
        )
        for (source,), ends, limit, routes in made
    ]
    failure, outages = brute_force(made, case.faults, km)

    listed = case.question.services
    solved, rates = np.array(each_exactly(case.scene.paths, listed.ways, listed.limits, case.faults, Budget()))
    known = ~np.isnan(solved)
    assert all(known[place] for place, (*_, routes) in enumerate(made) if routes)
    assert solved[known] == pytest.approx(failure[:-1][known], abs=1e-13)
    if case.faults.repair_rate is not None:
        assert rates[known] == pytest.approx(outages[:-1][known], abs=1e-13)
    # The whole comes from the solver where there is one, and `bounded` lists every state for the criterion's own test.
    for method in ["auto", "bounded"] if case.faults.independent else ["sample"]:
        assert_near(row(spec, method=method), "failure", failure[-1], rounding=1e-9)


@pytest.mark.parametrize("keys", ["", "method=exact"])
def test_two_routes_are_exact_on_a_network_too_wide_to_solve(keys):
    along, round_about = ">".join(map(str, range(11))), ">".join(map(str, [0, *range(40, 51), 10]))
    text = f"name,source,destination,working,protect\nCircuit,0,10,{along},{round_about}\n"
    found = services(text, f"graph=torus(40,40) mtbf=1e9h mttr=10h {keys}")["Circuit"]
    p = 10 / (1e9 + 10)
    broken = [-math.expm1(hops * math.log1p(-p)) for hops in (10, 12)]
    breaks = [hops * (1 - p) ** hops / 1e9 for hops in (10, 12)]
    assert (found["method"], found["routes"], found["shared"]) == ("exact", 2, None)
    assert found["failure"] == pytest.approx(broken[0] * broken[1], rel=1e-12, abs=0)
    rate = breaks[0] * broken[1] + breaks[1] * broken[0]
    assert found["outages_per_year"] == pytest.approx(8760 * rate, rel=1e-11, abs=0)


@pytest.mark.parametrize(("faults", "truth"), [("p=0.01", 1 - 0.99**2), ("f=30", 1 - (258 * 257) / (288 * 287))])
def test_a_route_is_exact_beside_a_service_that_is_sampled(faults, truth):
    text = "name,source,destination,route,target\nPinned,0,2,0>1>2,0.99\nFree,5,77,,0.9\n"
    found = services(text, f"graph=torus(12,12) {faults} trials=500")
    pinned, free = found["Pinned"], found["Free"]
    assert [pinned[name] for name in ("method", "basis", "verdict", "verdict_basis")] == [
        "exact",
        "exact",
        "missed",
        "exact",
    ]
    assert pinned["failure_low"] == pinned["failure_high"] == pytest.approx(truth, rel=1e-12)
    assert "exact" not in (free["method"], free["basis"])
    assert row(f"pairs services=s.csv graph=torus(12,12) {faults} trials=500")["failure_low"] >= pinned["failure"]


def test_a_choice_of_ends_is_as_a_dummy_node_behind_them():
    keys = {"mtbf": 100, "mttr": 3}
    found = faultsim.evaluate("mesh(5,5)", "pairs", destination="0|24", **keys)
    graph = faultsim.network("mesh(5,5)")
    graph.add_edges_from([("any", 0), ("any", 24)])
    dummy = faultsim.evaluate(graph, "pairs", destination="any", perfect="any--0,any--24", **keys)
    assert (found.method, len(found.tables["pairs"])) == ("exact", 23)
    assert found.failure == pytest.approx(dummy.failure, rel=1e-12)
    ours, theirs = (each.tables["pairs"].outages_per_year.sum() for each in (found, dummy))
    assert ours == pytest.approx(theirs, rel=1e-10)


def test_an_end_with_a_choice_is_no_floor_under_a_sample():
    found = services("name,source,destination\nx,0|1,2|3\ny,0,2|3\n", "graph=complete(5) node_p=0.1 method=sample")
    assert_near(found["x"], "failure", 1 - 0.99**2)
    assert_near(found["y"], "failure", 1 - 0.9 * 0.99)


@pytest.mark.parametrize("drain", ["", "drain=B"])
def test_a_site_among_its_own_destinations_needs_only_to_be_live(drain):
    found = services("name,source,destination\nx,A,A|B\n", f"graph=links.csv node_p=0.1 p=0.5 {drain}")
    assert found["x"]["failure"] == pytest.approx(0.1)


def test_a_drained_route_never_serves_and_a_drained_choice_is_dropped(caplog):
    text = "name,source,destination,route\nBoth,A,G,A>C>G;A>E>G\nEither,A,C|E,\nGone,A,C,\n"
    found = services(text, "graph=links.csv link_p_from=down drain=C")
    assert found["Both"]["failure"] == pytest.approx(1 - 0.998 * 0.99)
    assert (found["Either"]["destination"], "Gone" in found) == ("E", False)
    assert "never serves, in: Both." in caplog.text


def test_what_routes_share_is_named(caplog):
    text = """name,source,destination,route
    Apart,A,C,A>C;A>E>C
    Duct,A,G,A>C>G;A>E>G
    Tail,A,F,A>C>F;A>E>C>F
    Three,A,G,A>C>G;A>C>F>B>G;A>E>D>G
    """
    found = services(text, "graph=links.csv link_p_from=down group_by=risks group_p=0.01")
    assert {name: each["shared"] for name, each in found.items()} == {
        "Apart": None,
        "Duct": "shared risk bridge",
        "Tail": "node C, link C--F",
        "Three": "node C (2 of 3 routes), link A--C (2 of 3 routes), shared risk bridge (2 of 3 routes)",
    }
    assert "The routes of Tail have in common: node C, link C--F." in caplog.messages


@pytest.mark.parametrize("route", ["A > C > G", "A->C->G", "A→C→G", "G>C>A", "A--C>C--G", "A>C>G;", "A>A--C>C>G"])
def test_a_route_as_people_write_it(route):
    found = services(f"name,source,destination,Primary path\nx,A,G,{route}\n")
    assert found["x"]["failure"] == pytest.approx(1 - 0.97 * 0.998)


@pytest.mark.parametrize(
    ("route", "keys", "message"),
    [
        ("A>C>G;A>G", "", "line 3: route 'A>G': links.csv has no link from A to G"),
        ("A>C", "", "line 3: route 'A>C': it stops at C. Go on to G"),
        ("A-C-G", "", "line 3: .* A route has > between its steps"),
        ("C>E", "", "line 3: .* it does not begin at the source. Write it from A to G"),
        ("A>X>G", "", "line 3: .* has no node.* 'X'"),
        ("A--C>E--G", "", "line 3: .* the link E--G does not lead on from C"),
        ("A>C>G", "no_transit=C", "line 3: a route passes through C, which does not relay"),
        ("A>E>C>G", "directions=directed", "line 3: .* no link from E to C"),
    ],
)
def test_a_route_that_the_network_lacks_gets_its_line(route, keys, message):
    with pytest.raises(InputError, match=f"s.csv, {message}"):
        services(f"name,source,destination,route\nfine,A,C,\nx,A,G,{route}\n", f"graph=links.csv p=0.1 {keys}")


def test_other_columns_pass_through_as_text(cli, caplog):
    header = "name,source,destination,protect,fee,failure,graph,cost,cost_low,cost_high,downtime,via,max_distnce"
    Path("s.csv").write_text(f"{header}\nx,A,G,yes,on request,007,g,2,3,1,often,A>C>G,5\n")
    (found,) = rows("pairs graph=links.csv p=0.1 services=s.csv", "pairs")
    assert list(found.items())[-10:] == [
        *{"protect": "yes", "fee": "on request", "input_failure": "007", "input_graph": "g"}.items(),
        *{"cost": "2", "cost_low": "3", "cost_high": "1"}.items(),
        *{"input_downtime": "often", "via": "A>C>G", "max_distnce": "5"}.items(),
    ]
    for doubt in ("protect holds no route", "fee holds no number", "'via' holds routes", "mean 'max_distance'"):
        assert doubt in caplog.text
    assert "cost_high" in cli("run", "pairs graph=links.csv p=0.1 services=s.csv", "--table", "pairs").stdout


@pytest.mark.parametrize(
    ("heading", "cells"), [("max_distance", ("2ms", "0.4 km")), ("max latency (ms)", ("2", "0.002"))]
)
def test_a_limit_in_ms_is_200_km_each(heading, cells):
    text = "name,source,destination,{}\nx,A,G,{}\ny,A,C,{}\n".format(heading, *cells)
    found = services(text, "graph=links.csv p=0.1 metric=km")
    assert [found[name]["max_distance"] for name in "xy"] == pytest.approx([400, 0.4])
    assert found["x"]["failure"] == pytest.approx(1 - 0.9**2)


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("max latency (RTT)", ("4ms", "4ms"), "line 2: its limit is for a round trip"),
        ("fee", ("950 €", "1.200 €"), "line 3: the fee 1.200 may be 1200"),
        ("fee", ("950 EUR", "$1200"), "Give all in one currency"),
    ],
)
def test_a_number_that_could_be_far_off_is_refused(heading, cells, message):
    with pytest.raises(InputError, match=message):
        services(
            "name,source,destination,{}\nx,A,G,{}\ny,A,C,{}\n".format(heading, *cells),
            "graph=links.csv p=0.1 metric=km",
        )


def test_weakest_and_design_respect_routes():
    Path("s.csv").write_text("name,source,destination,route,target\nx,A,G,A>C>G,0.99\n")
    keys = {"services": "s.csv", "link_p_from": "down"}
    spots = faultsim.weakest("links.csv", "pairs", **keys)
    assert spots["cuts"].cut.tolist() == ["A--C", "C--G"]
    assert spots["new_links"].query("gain > 0").link.tolist() == ["A--C", "C--G"]
    Path("new.csv").write_text("source,target,down,cost\nA,G,0,1\nA,C,0.03,5\n")
    built = faultsim.design("links.csv", "pairs", candidates="new.csv", **keys)
    assert built["links"].link.tolist() == ["A--C"]
    assert built["summary"].failure[0] == pytest.approx(1 - (1 - 0.03**2) * 0.998)


def test_a_limit_may_allow_one_long_parallel_link_but_not_two():
    Path("n.csv").write_text("source,target,km\na,b,1\na,b,5\nb,c,1\nb,c,5\n")
    found = services("name,source,destination,route,max_distance\nx,a,c,a>b>c,6\n", "graph=n.csv p=0.1 metric=km")
    assert found["x"]["failure"] == pytest.approx(1 - 0.9**2 - 2 * 0.9 * 0.1 * 0.9)


def test_a_route_is_measured_from_its_source():
    Path("n.csv").write_text("source,target,km\na,b,1\nb,a,9\n")
    text = "name,source,destination,route,max_distance\nout,a,b,b>a,5\nback,b,a,b>a,5\n"
    found = services(text, "graph=n.csv directions=pair p=0.1 metric=km")
    assert (found["out"]["failure"], found["back"]["failure"]) == (pytest.approx(0.1), 1)


def test_one_services_choice_of_ends_is_no_short_cut_for_another():
    text = "name,source,destination\neither,0,1|20\nacross,1,20\n"
    found = services(text, "graph=ring(40) p=0.01")
    assert {each["method"] for each in found.values()} == {"exact"}
    assert found["across"]["failure"] == pytest.approx((1 - 0.99**19) * (1 - 0.99**21), rel=1e-12)
    assert found["either"]["failure"] == pytest.approx(0.01 * (1 - 0.99**20), rel=1e-12)


@pytest.mark.parametrize(("aim", "status"), [("--budget=3", 0), ("target=0.9999", 1)])
def test_design_buys_nothing_that_no_route_could_use(cli, aim, status):
    Path("s.csv").write_text("source,destination,route\n0,2,0>1>2\n")
    Path("new.csv").write_text("source,target\n0,2\n5,9\n")
    said = cli("design", "pairs graph=ring(12) p=0.01 services=s.csv", aim, "--candidates", "new.csv", status=status)
    assert "2 of the candidates are left out" in said.stderr
    assert "Nothing to add" in said.stderr

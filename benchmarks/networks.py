"""Networks beside Graphillion, each in a process of its own:  python benchmarks/networks.py

relia gets the links shuffled, and Graphillion gets them row by row. Times are of the second solve for relia, and
include reading. Needs the extra 'benchmark'.
"""

import random
import resource
import subprocess
import sys
import time

import networkx as nx

IMPORTANCE = ["birnbaum", "fussell_vesely", "raw", "rrw", "outage_share", "downtime_share"]
CASES = {"10 x 10, corners": (10, False), "11 x 11, all nodes": (11, True)}


def grid_links(size: int) -> list[tuple[int, int]]:
    return sorted((a[0] * size + a[1], b[0] * size + b[1]) for a, b in nx.grid_2d_graph(size, size).edges)


def by_relia(size: int, every_node: bool) -> float:
    import relia

    links = [{"from": a, "to": b} for a, b in grid_links(size)]
    random.Random(1).shuffle(links)
    works = "connected(all)" if every_node else f"connected(0, {size * size - 1})"
    model = {"network": {"links": links, "each_link": {"probability": 0.1}}, "works": works}
    return relia.run_study({"model": model, "measures": ["unavailability"]}, curves=False).summary.value[0]


def by_graphillion(size: int, every_node: bool) -> float:
    from graphillion import GraphSet

    GraphSet.set_universe(links := grid_links(size), traversal="as-is")
    terminals = list(range(size * size)) if every_node else [0, size * size - 1]
    return 1 - GraphSet.reliability(dict.fromkeys(links, 0.9), terminals)


def backbone() -> None:
    import topohub

    import relia

    graph = nx.node_link_graph(topohub.get("sndlib/germany50"), edges="edges")
    model = {"network": {"links": graph, "each_link": {"rate": "dist * 0.002 /y", "repair": "12 h"}}}
    for works in ("connected(all)", "connected(0, 49)") * 2:
        began = time.perf_counter()
        study = {"model": model | {"works": works}, "measures": ["unavailability", "outage_frequency", *IMPORTANCE]}
        rows = relia.run_study(study, curves=False).summary
        print(f"germany50, {works}: {rows.value[0]:.6g} in {time.perf_counter() - began:.2f} s, {set(rows.status)}")


if __name__ == "__main__":
    if sys.argv[1:]:
        solve = by_relia if sys.argv[1] == "relia" else by_graphillion
        solve(7, False)
        began, value = time.perf_counter(), solve(*CASES[sys.argv[2]])
        seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(f"{sys.argv[2]}, {sys.argv[1]}: {value:.11e} in {seconds:.2f} s, {peak:.0f} MB")
    else:
        backbone()
        for case in CASES:
            for tool in ("relia", "graphillion"):
                subprocess.run([sys.executable, __file__, tool, case], check=True)

"""A p-median on car roads by OSMnx, networkx and spopt. It imports nothing of ours.

python -m benchmarks.peers.streets MAP HOMES SITES P THREADS
"""

import gzip
import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pulp
from spopt.locate import PMedian

MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
CLASSES = {"unclassified", "residential", "living_street", "service", *MAIN_ROADS}
SECONDS = 600


def main(roads: str, homes: str, sites: str, p: str, threads: str) -> None:
    ox.settings.useful_tags_way += ["motor_vehicle", "motorcar", "vehicle"]
    with TemporaryDirectory() as folder:
        (plain := Path(folder, "map.osm")).write_bytes(gzip.decompress(Path(roads).read_bytes()))
        graph = ox.graph_from_xml(plain, simplify=False, retain_all=True)
    graph.remove_edges_from([edge for edge, tags in graph.edges.items() if not _is_open(tags)])
    graph = graph.subgraph(max(nx.strongly_connected_components(graph), key=len))
    backwards = nx.DiGraph(graph).reverse()
    clients, candidates = pd.read_csv(homes), pd.read_csv(sites)
    starts, ends = (ox.nearest_nodes(graph, own.lon, own.lat) for own in (clients, candidates))
    trees = (nx.single_source_dijkstra_path_length(backwards, end, weight="length") for end in ends)
    costs = np.array([[tree[start] for start in starts] for tree in trees]).T
    problem = PMedian.from_cost_matrix(costs, clients["demand"].to_numpy(), int(p)).problem
    problem.solve(pulp.HiGHS(msg=False, gapRel=0, threads=int(threads), timeLimit=SECONDS))
    status = "optimal" if problem.sol_status == pulp.LpSolutionOptimal else "time_limit"
    print(json.dumps({"status": status, "objective": problem.objective.value()}))


def _is_open(tags: dict[str, str]) -> bool:
    keys = ("motorcar", "motor_vehicle", "vehicle", "access")
    access = next((tags[key] for key in keys if key in tags), "")
    kind = tags.get("highway", "").removesuffix("_link")
    return kind in CLASSES and access not in ("no", "private", "psv", "bus")


if __name__ == "__main__":
    main(*sys.argv[1:])

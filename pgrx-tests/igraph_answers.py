"""Loads WordNet as the graph `g` of PGDATABASE, and prints what igraph says about it as JSON."""

import json
import math
import os
import random
import sys
from pathlib import Path

from bench import in_process, wordnet
from bench.dataset import Connection

db = Connection(os.environ["PGDATABASE"])
db.run(Path(wordnet.__file__).with_name("baseline.sql").read_text())
wordnet.fill_baseline(db, Path(sys.argv[1]))
wordnet.copy_from_baseline(db, "g")
graph = in_process.from_baseline(db)
ids = graph.vs["name"]
rng = random.Random(1)


def walk(direction):
    start = rng.randrange(len(ids))
    (depths,) = graph.distances(start, mode="all" if direction == "both" else direction)
    rows = sorted((depth, id) for depth, id in zip(depths, ids, strict=True) if depth <= 4)
    return {"start": ids[start], "direction": direction, "rows": [row[::-1] for row in rows]}


def path():
    source, target = rng.sample(range(len(ids)), 2)
    lengths = [graph.distances(source, target, weights=by)[0][0] for by in (None, "weight")]
    hops, cost = (None if math.isinf(length) else int(length) for length in lengths)
    return {"from": ids[source], "to": ids[target], "hops": hops, "cost": cost}


def components(mode):
    """For each vertex, the least id in its component."""
    least = {}
    membership = graph.connected_components(mode).membership
    return [[least.setdefault(number, id)] for number, id in zip(membership, ids, strict=True)]


answers = {
    "walks": [walk(direction) for direction in ["out", "in", "both"] * 7],
    "paths": [path() for _ in range(25)],
    "weak": components("weak"),
    "strong": components("strong"),
    "ranks": dict(zip(ids, graph.pagerank(), strict=True)),
}
json.dump(answers, sys.stdout)

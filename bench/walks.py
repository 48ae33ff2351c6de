"""Walks, paths, components and ranks, beside recursive SQL, igraph in process, and pgRouting."""

import functools
import json
import os
import random
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from bench import in_process, wordnet
from bench.dataset import ALIAS, Bench, Connection, warmed
from bench.report import Result, progress
from bench.timing import agree, interleaved, once

REACH = f"""SELECT count(*) FROM graph.traverse('{ALIAS}', %s, %s, include_start => false,
                hydrate => false, paths => false, max_rows => 100000000,
                max_nodes => 100000000, max_frontier => 100000000)"""
HOPS = f"SELECT max(step) FROM graph.shortest_path('{ALIAS}', %s, %s, 1000, hydrate => false)"
COST = f"SELECT max(total_cost) FROM graph.weighted_shortest_path('{ALIAS}', %s, %s)"
COMPONENTS = f"SELECT num_components FROM graph.component_stats('{ALIAS}')"
TOP_RANK = f"SELECT max(score) FROM graph.pagerank('{ALIAS}')"

ROUTING_TABLE = """
    CREATE EXTENSION pgrouting CASCADE;
    CREATE TABLE routing AS
    WITH numbered AS (
        SELECT element_id, row_number() OVER (ORDER BY element_id) - 1 AS number
        FROM plain.vertices)
    SELECT row_number() OVER () AS id, s.number AS source, t.number AS target,
           (e.props -> 'weight')::float8 AS cost
    FROM plain.edges e JOIN numbered s ON s.element_id = from_id
                       JOIN numbered t ON t.element_id = to_id"""
ROUTING_COST = """SELECT max(agg_cost)
                  FROM pgr_dijkstra('SELECT * FROM routing', %s::bigint, %s::bigint)"""
# pgRouting knows only the vertices that have edges.
ROUTING_COMPONENTS = """SELECT count(DISTINCT component) + %s - count(*)
                        FROM pgr_connectedComponents('SELECT * FROM routing')"""


class Subject:
    """One graph in the extension and in each peer. Targets are set for the skewed graph alone."""

    def __init__(self, name: str, db: Connection, has_targets: bool) -> None:
        self.name, self.db, self.has_targets = name, db, has_targets
        self.peer = in_process.from_baseline(db)
        self.ids: list[str] = self.peer.vs["name"]
        self.rng = random.Random(1)
        self.has_routing = db.value(
            "SELECT count(*) > 0 FROM pg_available_extensions WHERE name = 'pgrouting'"
        )
        if not self.has_routing:
            progress("pgRouting is not installed, and is left out")
        elif db.value("SELECT to_regclass('routing') IS NULL"):
            db.run(ROUTING_TABLE)

    def result(
        self, work: str, peer: str, times: list[float], unit: str = "ms", **target: float
    ) -> Result:
        bounds = target.get("faster"), target.get("within")
        work = f"{self.name}: {work}"
        return Result(work, times[0], peer, times[1], unit, *bounds, self.has_targets)

    def starts(self, count: int) -> list[str]:
        return self.rng.choices(self.ids, k=count)

    def pairs(self, count: int) -> list[list[int]]:
        return [self.rng.sample(range(len(self.ids)), 2) for _ in range(count)]

    def measure(self) -> Iterator[Result]:
        yield from self.cache()
        yield from self.reach()
        yield from self.paths()
        yield from self.whole_graph()
        yield from self.fresh_starts()

    def cache(self) -> Iterator[Result]:
        db = self.db
        loading = once(lambda: wordnet.copy_from_baseline(db, "copy"))
        building = once(lambda: db.run("SELECT graph.warm('copy')"))
        yield self.result(
            "building the cache", "loading the graph", [building, loading], within=0.1
        )
        db.run("SELECT graph.drop_graph('copy')")
        db.run("VACUUM graph.stored_elements")
        size = json.loads(db.value(f"SELECT graph.warm('{ALIAS}')"))
        sizes = [size["bytes"] / 1e6, (32 * size["edges"] + 64 * size["vertices"]) / 1e6]
        peer = "32 bytes an edge and 64 a vertex"
        yield self.result("the cache, with weights", peer, sizes, "MB", within=1)

    def reach(self) -> Iterator[Result]:
        uncached = Connection(self.db.database)
        uncached.run("SET graph.cache = off")
        for work, db, depth, count, target in [
            ("count 1 hop", self.db, 1, 2000, {"within": 1.3}),
            ("count 2 hops", self.db, 2, 2000, {"within": 1.3}),
            ("count 4 hops", self.db, 4, 150, {"faster": 5.0}),
            ("count 4 hops, cache off", uncached, 4, 150, {"faster": 2.0}),
        ]:
            contenders = [
                functools.partial(reach, db, sql, depth)
                for sql in (REACH, "SELECT plain.reach(%s, %s)")
            ]
            times = interleaved(self.starts(count), contenders)
            yield self.result(work, "`plain.reach`", times, "ms", **target)

    def ask(self, sql: str, pair: list[int]) -> Any:
        return self.db.value(sql, self.ids[pair[0]], self.ids[pair[1]])

    def paths(self) -> Iterator[Result]:
        def hops(pair: list[int]) -> int | None:
            return len(self.peer.get_shortest_path(*pair, output="epath")) or None

        def cost(pair: list[int]) -> float | None:
            edges = self.peer.get_shortest_path(*pair, weights="weight", output="epath")
            return sum(self.peer.es[edges]["weight"]) if edges else None

        times = interleaved(self.pairs(1000), [functools.partial(self.ask, HOPS), hops])
        yield self.result("shortest path", "igraph", times, faster=2)
        ours = functools.partial(self.ask, COST)
        times = interleaved(self.pairs(100), [ours, cost])
        yield self.result("weighted shortest path", "igraph", times, faster=10)
        if self.has_routing:
            times = interleaved(self.pairs(5), [ours, lambda at: self.db.value(ROUTING_COST, *at)])
            yield self.result("weighted shortest path", "pgRouting", times)

    def whole_graph(self) -> Iterator[Result]:
        def ours(_: int) -> Any:
            return self.db.value(COMPONENTS)

        times = interleaved(
            range(21), [ours, lambda _: len(self.peer.connected_components("weak"))]
        )
        yield self.result("weak components", "igraph", times, faster=4)
        if self.has_routing:
            routing = functools.partial(self.db.value, ROUTING_COMPONENTS, len(self.ids))
            times = interleaved(range(3), [ours, lambda _: routing()])
            yield self.result("weak components", "pgRouting", times)
        contenders = [lambda _: self.db.value(TOP_RANK), lambda _: max(self.peer.pagerank())]
        times = interleaved(range(7), contenders, lambda top: f"{top:.5g}")
        yield self.result("PageRank", "igraph", times, faster=1)

    def fresh_starts(self) -> Iterator[Result]:
        writer = Connection(self.db.database)
        for depth in (2, 4):
            spans: list[list[float]] = [[], []]
            for start in self.starts(100):
                walk = functools.partial(reach, self.db, REACH, depth, start)
                expected = walk()
                spans[1].append(once(walk))
                writer.value(f"SELECT graph.apply_mutations('{ALIAS}', %s::jsonb)", self.batch())
                spans[0].append(once(walk))
                agree([walk(), expected], start)
            times = [statistics.median(span) for span in spans]
            work = f"{depth} hops right after another connection's batch of 100"
            yield self.result(work, "warm", times, within=1.5)

        self.db.run(f"SELECT graph.warm('{ALIAS}')")
        contenders = [functools.partial(self.connect, depth) for depth in (3, None)]
        times = interleaved(self.starts(100), contenders)
        yield self.result("connect and walk 3 hops", "a bare connect", times, within=10)

    def batch(self) -> str:
        """New vertices with an edge each into the graph, which changes no old vertex's reach."""
        operations: list[dict[str, Any]] = []
        for target in self.starts(50):
            id = os.urandom(8).hex()
            edge = {"label": "knows", "from_id": id, "to_id": target, "props": {"weight": 1}}
            operations.append({"op": "add_vertex", "element_id": id, "labels": ["person"]})
            operations.append({"op": "add_edge"} | edge)
        return json.dumps(operations)

    def connect(self, depth: int | None, start: str) -> None:
        connection = Connection(self.db.database)
        if depth is not None:
            connection.run(REACH, start, depth)
        connection.raw.close()


def reach(db: Connection, sql: str, depth: int, start: str) -> Any:
    return db.value(sql, start, depth)


def on_skewed(bench: Bench) -> Iterator[Result]:
    db = bench.copy_of_skewed("walks")
    progress("Walking the skewed graph")
    yield from Subject("Skewed", db, has_targets=True).measure()


def on_wordnet(bench: Bench) -> Iterator[Result]:
    folder = Path(os.environ["GRAPH_TEST_DATA"]) / "wordnet"
    if not folder.is_dir():
        progress("WordNet is not in GRAPH_TEST_DATA, and is left out")
        return
    progress("Loading and walking WordNet")
    db = bench.empty_database("wordnet")
    wordnet.fill_baseline(db, folder)
    wordnet.copy_from_baseline(db, ALIAS)
    db.run("VACUUM ANALYZE")
    yield from Subject("WordNet", warmed(db), has_targets=False).measure()


def shared(bench: Bench) -> Iterator[Result]:
    """Many connections on a graph ten times the size."""
    db = bench.large
    progress("Walking from 20 connections")
    agree([json.loads(db.value(f"SELECT graph.warm('{ALIAS}')"))["cached"], True], "warm")
    vertices, connections = 10 * bench.vertices, [Connection(db.database) for _ in range(20)]
    pids = [connection.value("SELECT pg_backend_pid()") for connection in connections]

    def work(connection: Connection, seed: int) -> None:
        rng = random.Random(seed)
        for _ in range(10):
            source, target = (f"v{rng.randrange(vertices)}" for _ in range(2))
            connection.value(REACH, source, 4)
            connection.value(HOPS, source, target)
            connection.value(COST, source, target)

    peak = 0
    with ThreadPoolExecutor(len(connections)) as pool:
        jobs = [pool.submit(work, *job) for job in zip(connections, range(20), strict=True)]
        while not all(job.done() for job in jobs):
            statuses = (Path(f"/proc/{pid}/status").read_text() for pid in pids)
            peak = max(peak, *(int(text.split("RssAnon:")[1].split()[0]) for text in statuses))
            time.sleep(0.001)
        for job in jobs:
            job.result()
    hits = [at.value("SELECT connection_hits FROM graph.caches") for at in connections]
    agree([30, *hits], "the calls that one shared file has served")
    where = "Ten times the size"
    memory = f"{where}, 20 connections on one file: peak private memory of any"
    yield Result(memory, peak * 1024 / 1e6, "allowed", 64, "MB", within=1.0)

    def newcomer(number: int) -> float:
        edge = {"op": "add_edge", "label": "knows", "from_id": f"v{number}", "to_id": "v77"}
        db.value(f"SELECT graph.apply_mutations('{ALIAS}', %s::jsonb)", json.dumps([edge]))
        connection = Connection(db.database)
        return once(lambda: connection.run(HOPS, f"v{number}", "v77"))

    first = statistics.median(newcomer(vertices // 2 + turn) for turn in range(21))
    bare = statistics.median(once(lambda: Connection(db.database)) for _ in range(21))
    work_done = f"{where}: a new connection's path between neighbours, after a write"
    yield Result(work_done, first, "a bare connect", bare, within=10)

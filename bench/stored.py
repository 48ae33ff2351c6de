"""Mutations and reads of stored graphs, beside the hand-written SQL of baseline.sql."""

import functools
import json
import multiprocessing
import random
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from bench.dataset import ALIAS, Bench, Connection, warmed
from bench.report import Result, progress
from bench.timing import agree, interleaved, once

APPLY = f"SELECT graph.apply_mutations('{ALIAS}', %s::jsonb)"
PLAIN_APPLY = "SELECT plain.apply(%s::jsonb)"
GET = f"SELECT graph.get_element('{ALIAS}', %s)"
PLAIN_GET = """SELECT jsonb_build_object('element', to_jsonb(v))
               FROM plain.vertices v WHERE element_id = %s"""
NEIGHBORS = f"SELECT graph.list_neighbors('{ALIAS}', ARRAY[%s], max_rows => 100000)"
PLAIN_NEIGHBORS = """
    WITH seed AS (SELECT %s::text AS id), incident AS (
        SELECT e.* FROM plain.edges e WHERE from_id = (TABLE seed) OR to_id = (TABLE seed))
    SELECT jsonb_build_object(
        'edges', (SELECT coalesce(jsonb_agg(to_jsonb(incident)), '[]') FROM incident),
        'vertices', (SELECT coalesce(jsonb_agg(to_jsonb(v)), '[]') FROM plain.vertices v
                     WHERE element_id = ANY (ARRAY(
                         SELECT CASE from_id WHEN (TABLE seed) THEN to_id ELSE from_id END
                         FROM incident))))"""

CLIENTS = 8
SHARED_FIELDS = ("element_id", "rev", "props", "labels", "label", "from_id", "to_id")


def essence(answer: str) -> dict[str, list[list[Any]]]:
    """The elements of an answer, by the fields that both stores have."""
    parts = json.loads(answer)
    if "element" in parts:
        parts["elements"] = [parts["element"]]
    return {
        name: sorted([element.get(field) for field in SHARED_FIELDS] for element in parts[name])
        for name in ("elements", "edges", "vertices")
        if name in parts
    }


def new_batch(bench: Bench, rng: random.Random, name: str, pairs: int) -> str:
    """New vertices, and an edge from each to a vertex of the skewed graph."""
    vertices = [
        {
            "op": "add_vertex",
            "element_id": f"{name}v{i}",
            "labels": ["person"],
            "props": {"name": f"person {name}{i}", "age": rng.randrange(18, 80)},
        }
        for i in range(pairs)
    ]
    edges = [
        {
            "op": "add_edge",
            "element_id": f"{name}e{i}",
            "label": "knows",
            "from_id": f"{name}v{i}",
            "to_id": bench.skewed_vertex(rng),
            "props": {"weight": rng.randint(1, 100)},
        }
        for i in range(pairs)
    ]
    return json.dumps(vertices + edges)


def calls(bench: Bench) -> list[tuple[str, str, str, list[str]]]:
    """Each single call: its name, our statement, the baseline's, and the inputs. Reads go first."""
    rng = random.Random(1)
    ids = [f"v{i}" for i in rng.sample(range(bench.vertices), min(2000, bench.vertices))]
    update = {"op": "set_vertex_props", "if_rev": 1, "props": {"age": 30}}
    return [
        ("`get_element`", GET, PLAIN_GET, ids),
        ("`list_neighbors` of one vertex", NEIGHBORS, PLAIN_NEIGHBORS, ids),
        (
            "Batch of 50 vertices and 50 edges",
            APPLY,
            PLAIN_APPLY,
            [new_batch(bench, rng, f"n{turn}", 50) for turn in range(400)],
        ),
        (
            "One `set_vertex_props` with `if_rev`",
            APPLY,
            PLAIN_APPLY,
            [json.dumps([update | {"element_id": id}]) for id in ids],
        ),
    ]


def compare(bench: Bench) -> Iterator[Result]:
    db = bench.copy_of_skewed("stored")
    progress("Comparing with the baseline")
    sizes = [
        db.value(
            """SELECT sum(pg_total_relation_size(oid))::float8 / 1e6 FROM pg_class
               WHERE relkind = 'r' AND relnamespace = %s::regnamespace
                 AND relname NOT IN ('stored_feed', 'log')""",
            schema,
        )
        for schema in ("graph", "plain")
    ]
    yield Result("Disk, feed aside", sizes[0], "baseline", sizes[1], "MB", within=1.3)

    targets = [(None, 1.2), (None, 1.2), (2.0, None), (1.0, None)]
    for (work, ours, plain, inputs), (faster, within) in zip(calls(bench), targets, strict=True):
        contenders = [functools.partial(db.value, sql) for sql in (ours, plain)]
        mine, theirs = interleaved(inputs, contenders, essence)
        yield Result(work, mine, "baseline", theirs, times_as_fast=faster, within=within)

    times: dict[str, list[float]] = {APPLY: [], PLAIN_APPLY: []}
    for turn in range(6):
        for sql in sorted(times, reverse=turn % 2 == 1):
            times[sql].append(concurrent_round(bench, db.database, sql, turn))
    counts = ["graph.edges", "plain.edges"]
    agree([db.value(f"SELECT count(*) FROM {table}") for table in counts], "the number of edges")
    mine, theirs = (statistics.median(spans) for spans in times.values())
    work = f"{CLIENTS} clients, 10-operation batches on one graph: time for each batch"
    yield Result(work, mine, "baseline", theirs, times_as_fast=1.0)


def concurrent_round(bench: Bench, database: str, sql: str, turn: int) -> float:
    """The milliseconds of wall time that each batch adds when all clients send at once."""
    rng, batches = random.Random(turn), 250
    context = multiprocessing.get_context("spawn")
    barrier = context.Barrier(CLIENTS + 1, timeout=300)
    clients = []
    for client in range(CLIENTS):
        inputs = [new_batch(bench, rng, f"c{turn}.{client}.{i}", 5) for i in range(batches)]
        clients.append(context.Process(target=send, args=(database, sql, inputs, barrier)))
        clients[-1].start()
    barrier.wait()
    elapsed = once(barrier.wait)
    for process in clients:
        process.join()
    return elapsed / (CLIENTS * batches)


def send(database: str, sql: str, batches: list[str], barrier: Any) -> None:
    connection = Connection(database)
    barrier.wait()
    for batch in batches:
        connection.value(sql, batch)
    barrier.wait()


def growth(bench: Bench) -> Iterator[Result]:
    """The same calls where the shared tables hold much more."""
    alone, crowded = bench.copy_of_skewed("alone"), bench.copy_of_skewed("crowded")
    progress(f"Adding {bench.vertices:,} other graphs")
    small = json.dumps(
        [{"op": "add_vertex", "element_id": id, "labels": ["person"]} for id in ("v1", "v2")]
        + [{"op": "add_edge", "label": "knows", "from_id": "v1", "to_id": "v2"}]
    )
    for start in range(0, bench.vertices, 1000):
        others = f"FROM generate_series({start}, {start + 999}) i"
        crowded.run(f"SELECT count(graph.create_graph('g' || i)) {others}")
        crowded.run(f"SELECT count(graph.apply_mutations('g' || i, %s::jsonb)) {others}", small)
    crowded.run("VACUUM ANALYZE")
    large = bench.large

    # An id has the same expected degree in the large graph as its tenth has in the small one.
    def spread(vertex: str) -> str:
        return f"{vertex}0" if vertex[0] == "v" and vertex != "v0" else vertex

    for connection in (large, alone, crowded):
        warmed(connection)
    for work, sql, _, inputs in calls(bench):
        contenders = [functools.partial(connection.value, sql) for connection in (alone, crowded)]
        usual, beside = interleaved(inputs[::2], contenders, essence)
        where = f"{work}, beside {bench.vertices:,} other graphs"
        yield Result(where, beside, "alone", usual, within=1.5)

        def on_large(given: str, sql: str = sql) -> Any:
            return large.value(sql, spread(given))

        # The two graphs differ, so their answers do.
        usual, larger = interleaved(inputs[1::2], [contenders[0], on_large], lambda _: None)
        yield Result(f"{work}, ten times the size", larger, "usual size", usual, within=1.5)
    for connection in (alone, crowded):
        connection.raw.close()
        bench.admin.run(f"DROP DATABASE {connection.database}")


def cascade(bench: Bench) -> Iterator[Result]:
    """Deletes vertices with many edges."""
    db = bench.copy_of_skewed("hubs")
    progress("Deleting hubs")
    degrees = (bench.vertices // 10, bench.vertices)
    times: dict[int, list[float]] = {degree: [] for degree in degrees}
    memory = 0.0
    for degree in degrees * 3:
        db.value(APPLY, json.dumps([{"op": "add_vertex", "element_id": "hub", "labels": ["hub"]}]))
        for start in range(0, degree, 100):
            edge = {"op": "add_edge", "label": "knows", "from_id": "hub"}
            db.value(APPLY, json.dumps([edge | {"to_id": f"v{start + i}"} for i in range(100)]))
        elapsed, megabytes = delete_hub(Connection(db.database), degree)
        times[degree].append(1000 * elapsed / degree)
        memory = max(memory, megabytes)
    few, many = (statistics.median(times[degree]) for degree in degrees)
    work = f"Deleting a vertex with {degrees[1]:,} edges"
    yield Result(f"{work}: time for each", many, "a tenth as many", few, "µs", within=1.5)
    yield Result(f"{work}: peak private memory", memory, "allowed", 100, "MB", within=1.0)


def delete_hub(connection: Connection, degree: int) -> tuple[float, float]:
    """The milliseconds that it takes, and the backend's peak private memory, sampled meanwhile."""
    status = Path(f"/proc/{connection.value('SELECT pg_backend_pid()')}/status")
    delete = json.dumps([{"op": "delete_vertex", "element_id": "hub"}])
    with ThreadPoolExecutor(1) as pool:
        start, peak = time.perf_counter(), 0
        answer = pool.submit(connection.value, APPLY, delete)
        while not answer.done():
            peak = max(peak, int(status.read_text().split("RssAnon:")[1].split()[0]))
            time.sleep(0.001)
        elapsed = 1000 * (time.perf_counter() - start)
    agree([len(json.loads(answer.result())["changes"]), degree + 1], "the number of deletions")
    return elapsed, peak * 1024 / 1e6

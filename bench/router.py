"""Calls through the router, beside the same calls on the shard; small graphs, and their move.

The router and both shards are databases of the one cluster, so no network is timed.
"""

import functools
import json
import os
import random
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psycopg

from bench.dataset import Bench, Connection
from bench.report import Result, progress
from bench.stored import essence, new_batch
from bench.timing import agree, interleaved, once

SCRIPTS = Path(__file__).parent.parent / "sql"
APPLY = "SELECT graph.apply_mutations(%s, %s::jsonb)"
GET = "SELECT graph.get_element(%s, %s)"
HOP = """SELECT graph.cypher('MATCH (a)-->(b) WHERE id(a) = $id RETURN b.name',
                             jsonb_build_object('id', %s::text), alias => %s)"""
DISK = """SELECT sum(pg_total_relation_size(oid))::float8 FROM pg_class
          WHERE relkind = 'r' AND relnamespace = 'graph'::regnamespace"""


def start(bench: Bench) -> tuple[Connection, Connection, Connection]:
    """The router, a shard with every bucket, and one with none."""
    made = []
    for name in ("router", "shard_a", "shard_b"):
        bench.admin.run(f"CREATE DATABASE {name}")
        made.append(Connection(name))
        made[-1].run((SCRIPTS / f"{name.split('_')[0]}.sql").read_text())
    router, a, b = made
    add = "SELECT graph_router.add_shard(%s, %s, %s, %s, %s)"
    for name, buckets in [("shard_a", "[0,4095]"), ("shard_b", "empty")]:
        router.run(add, name, a.raw.info.host, a.raw.info.port, name, buckets)
    return router, a, b


def compare(bench: Bench) -> Iterator[Result]:
    if not bench.admin.value("SELECT true FROM pg_available_extensions WHERE name = 'plproxy'"):
        progress("Skipping the router, for want of PL/Proxy")
        return
    router, shard, other = start(bench)
    rng, count = random.Random(1), max(bench.vertices // 50, 2)
    progress(f"Loading {count:,} graphs of 50 vertices and 50 edges")
    operations = json.loads(new_batch(bench, rng, "", 50))
    for edge in operations[50:]:
        edge["to_id"] = bench.skewed_vertex(rng, 50)
    batch, aliases = json.dumps(operations), [f"g{number}" for number in range(count)]

    def fill(db: Connection, alias: str) -> Any:
        return db.value(APPLY, alias, batch)

    def conflict(db: Connection, alias: str) -> str | None:
        try:
            db.value(APPLY, alias, update)
        except psycopg.Error as error:
            if error.sqlstate == "PT409":
                return error.diag.message_primary
        raise SystemExit(f"no conflict in {alias}")

    # Each contender has a session of its own, so that both can make the same writes.
    update = json.dumps([{"op": "set_vertex_props", "element_id": "v1", "if_rev": 1, "props": {}}])
    for db in (router, shard):
        db.run(f"SET graph.session_id = '{db.database}'")
        db.run("SELECT graph.create_graph(alias) FROM unnest(%s::text[]) alias", aliases)
    works: list[tuple[str, Any, Any]] = [
        ("Batch of 50 vertices and 50 edges", fill, essence),
        ("`get_element`", lambda db, alias: db.value(GET, alias, "v1"), essence),
        ("Cypher, 1 hop", lambda db, alias: db.value(HOP, "v1", alias), str),
        ("One `set_vertex_props`", lambda db, alias: db.value(APPLY, alias, update), essence),
        ("One conflict after another", conflict, str),
    ]
    for work, call, essential in works:
        contenders = [functools.partial(call, db) for db in (router, shard)]
        routed, direct = interleaved(aliases, contenders, essential)
        yield untargeted(f"Through the router: {work}", routed, "on the shard", direct)

    shard.run("VACUUM")
    size = shard.value(DISK) / (2 * count) / 1000
    yield untargeted("Disk for a graph of 100 elements", size, "its JSON", len(batch) / 1000, "kB")

    move = [
        os.environ["GRAPHCTL"],
        "-d",
        "router",
        "move",
        "--session",
        "router",
        "--to",
        "shard_b",
    ]
    moved = once(lambda: subprocess.run(move, check=True, stdout=subprocess.DEVNULL))
    agree([db.value("SELECT count(*) FROM graph.edges") for db in (shard, other)], "moved edges")
    router.run("SELECT graph.create_graph(alias || '+') FROM unnest(%s::text[]) alias", aliases)
    loaded = once(lambda: [fill(router, f"{alias}+") for alias in aliases])
    yield untargeted(f"Moving {count:,} such graphs", moved / 1000, "loading", loaded / 1000, "s")


def untargeted(work: str, ours: float, peer: str, theirs: float, unit: str = "ms") -> Result:
    return Result(work, ours, peer, theirs, unit, within=1, has_target=False)

"""Cypher beside Ladybug, an embedded graph database, and beside SQL on the baseline.

Ladybug runs inside this process, with `name` as its primary key, so it pays for no round trip.
"""

import functools
import json
import random
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import ladybug

from bench.dataset import ALIAS, Bench, Connection
from bench.report import Result, progress
from bench.timing import agree, interleaved

Params = dict[str, Any]
CYPHER = f"SELECT * FROM graph.cypher(%s, %s::jsonb, alias => '{ALIAS}')"

START = "(a:person {name: $n})"
LOOKUP = f"MATCH {START} RETURN a.age"
ONE_HOP = f"MATCH {START}-[:knows]->(b) RETURN b.name"
TWO_HOPS = f"MATCH {START}-[:knows]->()-[:knows]->(c) RETURN count(DISTINCT c)"
REACH = f"MATCH {START}-[:knows*1..3]->(b) RETURN count(DISTINCT b)"
ENDS = f"MATCH {START}, (b:person {{name: $m}})"
SHORTEST = f"{ENDS} MATCH p = shortestPath((a)-[:knows*..20]->(b)) RETURN length(p)"
LADYBUG_SHORTEST = f"""MATCH {START}-[p:knows* SHORTEST 1..20]->(b:person {{name: $m}})
                       RETURN length(p)"""

GROUPS = "MATCH (a:person)-[:knows]->(b) WHERE a.age = $age RETURN b.age, count(*)"
PLAIN_GROUPS = """
    SELECT (b.props ->> 'age')::int, count(*)
    FROM plain.vertices a
    JOIN plain.edges e ON e.from_id = a.element_id AND e.label = 'knows'
    JOIN plain.vertices b ON b.element_id = e.to_id
    WHERE 'person' = ANY (a.labels) AND (a.props ->> 'age')::int = %(age)s GROUP BY 1"""

TRIANGLES = f"""MATCH {START}-[:knows]->(b)-[:knows]->(c)-[:knows]->(a)
                WHERE a <> b AND b <> c AND c <> a RETURN count(*)"""
PLAIN_TRIANGLES = """
    SELECT count(*) FROM plain.vertices a
    JOIN plain.edges x ON x.from_id = a.element_id AND x.label = 'knows'
    JOIN plain.edges y ON y.from_id = x.to_id AND y.label = 'knows'
    JOIN plain.edges z ON z.from_id = y.to_id AND z.to_id = a.element_id AND z.label = 'knows'
    WHERE 'person' = ANY (a.labels) AND a.props ->> 'name' = %(n)s
      AND x.from_id <> x.to_id AND y.from_id <> y.to_id AND z.from_id <> z.to_id"""

TOP = """MATCH (a:person)-[:knows]->() WITH a, count(*) AS degree
         ORDER BY degree DESC LIMIT 10 RETURN a.name, degree"""
PLAIN_TOP = """
    SELECT props ->> 'name', degree FROM plain.vertices JOIN (
        SELECT from_id, count(*) AS degree FROM plain.edges WHERE label = 'knows'
        GROUP BY 1 ORDER BY 2 DESC LIMIT 10) top ON from_id = element_id"""

PLAIN_REACH = "SELECT plain.reach(element_id, 4) FROM plain.vertices WHERE props ->> 'name' = %(n)s"
CREATE = "UNWIND $rows AS r CREATE (:person {name: r.name, age: r.age})"
ECHO = "SELECT %(n)s::text"


def ours(db: Connection, query: str, params: Params) -> list[Any]:
    return db.cursor.execute(CYPHER, (query, json.dumps(params))).fetchall()


def plain(db: Connection, sql: str, params: Params) -> list[Any]:
    return db.cursor.execute(sql.encode(), params).fetchall()


def theirs(peer: ladybug.Connection, query: str, params: Params) -> list[Any]:
    result = peer.execute(query, params)
    assert isinstance(result, ladybug.QueryResult)
    return result.get_all()


def essence(rows: list[Any]) -> list[list[str]]:
    """The values of each row. Ours are one JSON object, whose keys are not in the query's order."""

    def values(row: Sequence[Any]) -> Any:
        return json.loads(row[0]).values() if str(row[0]).startswith("{") else row

    return sorted(sorted(map(str, values(row))) for row in rows)


def load_ladybug(db: Connection, folder: Path) -> ladybug.Connection:
    progress("Loading Ladybug")
    peer = ladybug.Connection(ladybug.Database(folder / "graph"))
    peer.execute("CREATE NODE TABLE person (name STRING PRIMARY KEY, age INT64)")
    peer.execute("CREATE REL TABLE knows (FROM person TO person, weight INT64)")
    name = "'person ' || substr({}, 2)".format
    for table, select in [
        ("person", "props ->> 'name', props -> 'age' FROM plain.vertices"),
        ("knows", f"{name('from_id')}, {name('to_id')}, props -> 'weight' FROM plain.edges"),
    ]:
        path = folder / f"{table}.csv"
        with db.cursor.copy(f"COPY (SELECT {select}) TO STDOUT (FORMAT csv)".encode()) as copy:
            path.write_bytes(b"".join(copy))
        peer.execute(f"COPY {table} FROM '{path}' (header = false)")
    return peer


def compare(bench: Bench) -> Iterator[Result]:
    db = bench.copy_of_skewed("cypher")
    db.run(f"SELECT graph.create_vertex_index('{ALIAS}', 'person', 'by_name', 'name')")
    db.run("CREATE INDEX ON plain.vertices ((props ->> 'name'))")
    db.run("VACUUM ANALYZE")
    db.run(f"SELECT graph.warm('{ALIAS}')")
    with tempfile.TemporaryDirectory() as folder:
        peer = load_ladybug(db, Path(folder))
        progress("Comparing Cypher")
        yield from beside_ladybug(bench, db, peer)
        yield from beside_sql(bench, db, peer)
        peer.close()
        peer.database.close()
    yield far_reach(bench, db)
    yield creation(db)


def people(numbers: Sequence[int], count: int) -> list[Params]:
    return [{"n": f"person {i}"} for i in random.Random(1).sample(numbers, count)]


def beside_ladybug(bench: Bench, db: Connection, peer: ladybug.Connection) -> Iterator[Result]:
    starts = people(range(bench.vertices), 500)
    pairs = [a | {"m": b["n"]} for a, b in zip(starts[:100], starts[100:200], strict=True)]
    unlabelled = REACH.replace(":person", "")
    for work, query, their_query, inputs, target in [
        ("Lookup by key", LOOKUP, LOOKUP, starts, 1.5),
        ("1 hop", ONE_HOP, ONE_HOP, starts, 1.5),
        ("2 hops with `count(DISTINCT)`", TWO_HOPS, TWO_HOPS, starts, 1.5),
        ("Reach within 3 hops", REACH, REACH, starts[:200], 5),
        ("The same, with no label on the start", unlabelled, unlabelled, starts[:50], 5),
        ("`shortestPath`", SHORTEST, LADYBUG_SHORTEST, pairs, 5),
    ]:
        contenders = [
            functools.partial(ours, db, query),
            functools.partial(theirs, peer, their_query),
        ]
        mine, other = interleaved(inputs, contenders, essence)
        yield Result(work, mine, "Ladybug", other, times_as_fast=target)
    contenders = [functools.partial(plain, db, ECHO), functools.partial(theirs, peer, LOOKUP)]
    trip, other = interleaved(starts, contenders, len)
    yield Result("A round trip that does no work", trip, "Ladybug's lookup", other)


def beside_sql(bench: Bench, db: Connection, peer: ladybug.Connection) -> Iterator[Result]:
    # Most vertices are in no triangle, so these are drawn from the best connected hundredth.
    hubs = people(range(bench.vertices // 100), min(50, bench.vertices // 100))
    questions: list[tuple[str, str, str, list[Params], float | None]] = [
        (
            "Filter on `age`, 1 hop, group",
            GROUPS,
            PLAIN_GROUPS,
            [{"age": a} for a in range(20, 40)],
            2,
        ),
        ("Triangles through one vertex", TRIANGLES, PLAIN_TRIANGLES, hubs, None),
        ("Top 10 by degree", TOP, PLAIN_TOP, [{}] * 9, 2),
    ]
    for work, query, sql, inputs, target in questions:
        contenders = [
            functools.partial(ours, db, query),
            functools.partial(plain, db, sql),
            functools.partial(theirs, peer, query),
        ]
        mine, baseline, other = interleaved(inputs, contenders, essence)
        yield Result(work, mine, "baseline", baseline, times_as_fast=1.0)
        yield Result(work, mine, "Ladybug", other, times_as_fast=target)


def far_reach(bench: Bench, db: Connection) -> Result:
    """`plain.reach` leaves out the start, which Cypher counts if a cycle leads back to it."""
    query = REACH.replace("1..3", "1..4")
    starts = people(range(bench.vertices), 30)
    for start in starts:
        others = ours(db, query.replace("RETURN", "WHERE b <> a RETURN"), start)
        agree([essence(others), essence(plain(db, PLAIN_REACH, start))], f"the reach of {start}")
    contenders = [functools.partial(ours, db, query), functools.partial(plain, db, PLAIN_REACH)]
    mine, other = interleaved(starts, contenders, len)
    return Result("Reach within 4 hops", mine, "`plain.reach`", other, times_as_fast=20)


def creation(db: Connection) -> Result:
    def bodies(turn: int) -> tuple[str, str]:
        rows = [{"name": f"new {turn} {i}", "age": 18 + i % 62} for i in range(100)]
        operations = [{"op": "add_vertex", "labels": ["person"], "props": row} for row in rows]
        return json.dumps({"rows": rows}), json.dumps(operations)

    count, turns = f"SELECT count(*) FROM graph.vertices WHERE alias = '{ALIAS}'", 200
    before = db.value(count)
    contenders: list[Callable[[tuple[str, str]], Any]] = [
        lambda body: db.value(CYPHER, CREATE, body[0]),
        lambda body: db.value(f"SELECT graph.apply_mutations('{ALIAS}', %s::jsonb)", body[1]),
    ]
    mine, other = interleaved([bodies(turn) for turn in range(turns)], contenders, lambda _: None)
    agree([db.value(count) - before, 2 * 100 * turns], "the number of new vertices")
    return Result("`UNWIND $rows ... CREATE` of 100", mine, "`apply_mutations`", other, within=1.3)

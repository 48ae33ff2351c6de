"""The skewed graph as two ordinary tables: live beside recursive SQL, built beside a stored one."""

import functools
import json
import random
import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from bench import walks
from bench.dataset import ALIAS, Bench, Connection
from bench.report import Result, progress
from bench.timing import agree, interleaved, once

# `twin` is `knows` again, and is never registered.
TABLES = """
    CREATE TABLE people (id bigint PRIMARY KEY, name text, age int);
    INSERT INTO people
    SELECT substr(element_id, 2)::bigint, props ->> 'name', (props -> 'age')::int
    FROM plain.vertices ORDER BY 1;
    CREATE TABLE knows AS
    SELECT substr(element_id, 2)::bigint AS id, substr(from_id, 2)::bigint AS source,
           substr(to_id, 2)::bigint AS target, (props -> 'weight')::int AS weight
    FROM plain.edges ORDER BY 1;
    CREATE TABLE twin AS TABLE knows"""
KEYS = """
    ALTER TABLE {0} ADD PRIMARY KEY (id), ADD FOREIGN KEY (source) REFERENCES people,
                    ADD FOREIGN KEY (target) REFERENCES people;
    CREATE INDEX ON {0} (source);
    CREATE INDEX ON {0} (target)"""
REGISTER = """SELECT graph.add_table('people', 'id'),
    graph.add_edge('knows', 'source', 'people', 'target', 'knows', false, 'weight')"""

REACH = """SELECT count(*) FROM graph.traverse('people'::regclass, %s::text, %s,
               include_start => false, hydrate => false, paths => {paths}, max_rows => 100000000,
               max_nodes => 100000000, max_frontier => 100000000)"""
ENDS = "'people'::regclass, %s::text, 'people'::regclass, %s::text"
HOPS = f"SELECT max(step) FROM graph.shortest_path({ENDS}, 1000, hydrate => false)"
COST = f"SELECT max(total_cost) FROM graph.weighted_shortest_path({ENDS})"

RECURSION = """WITH RECURSIVE reached (id, depth) AS (
                   SELECT %s::bigint, 0
                   UNION
                   SELECT target, depth + 1 FROM reached JOIN knows ON source = reached.id
                   WHERE depth < {depth})"""
SQL_REACH = f"{RECURSION.format(depth='%s')} SELECT count(DISTINCT id) - 1 FROM reached"
# The recursion goes a level at a time, and LIMIT stops it at the first row of the target.
SQL_HOPS = f"{RECURSION.format(depth=12)} SELECT depth FROM reached WHERE id = %s LIMIT 1"
ROUTING_COST = """SELECT max(agg_cost) FROM pgr_dijkstra(
    'SELECT id, source, target, weight AS cost FROM knows', %s::bigint, %s::bigint)"""
SORTED_READ = "SELECT count(*) FROM (SELECT * FROM knows ORDER BY source, target OFFSET 0) sorted"

WRITES = {
    "INSERT": "INSERT INTO {} VALUES (%(id)s, %(source)s, %(target)s, 1) RETURNING id",
    "UPDATE": "UPDATE {} SET target = %(source)s WHERE id = %(id)s RETURNING id",
    "DELETE": "DELETE FROM {} WHERE id = %(id)s RETURNING id",
}


class Subject:
    def __init__(self, bench: Bench) -> None:
        self.db, self.vertices = bench.copy_of_skewed("tables"), bench.vertices
        self.rng, self.last_id = random.Random(1), 10 * bench.vertices
        for sql in (TABLES, KEYS.format("knows"), KEYS.format("twin"), REGISTER):
            self.db.run(sql)
        self.db.run("VACUUM ANALYZE people, knows, twin")
        self.db.run("CHECKPOINT")

    def starts(self, count: int, *rest: int) -> list[list[int]]:
        return [[self.rng.randrange(self.vertices), *rest] for _ in range(count)]

    def pairs(self, count: int) -> list[list[int]]:
        return [self.rng.sample(range(self.vertices), 2) for _ in range(count)]

    def asking(self, sql: str) -> Callable[[list[int]], Any]:
        return lambda arguments: self.db.value(sql, *arguments)

    def asking_stored(self, sql: str, ids: int) -> Callable[[list[int]], Any]:
        """The first `ids` arguments are vertices."""
        return lambda given: self.db.value(sql, *(f"v{at}" for at in given[:ids]), *given[ids:])

    def live(self) -> Iterator[Result]:
        peer = "a recursive CTE"
        for depth, count in [(3, 200), (4, 51)]:
            questions = [REACH.format(paths=False), REACH.format(paths=True), SQL_REACH]
            bare, with_paths, sql = interleaved(
                self.starts(count, depth), [self.asking(at) for at in questions]
            )
            yield Result(f"Live: {depth} hops", bare, peer, sql, within=1)
            yield Result(f"Live: {depth} hops, each with its path", with_paths, peer, sql, within=1)
        ours, theirs = interleaved(self.pairs(11), [self.asking(HOPS), self.asking(SQL_HOPS)])
        yield Result("Live: shortest path", ours, peer, theirs, times_as_fast=10)
        if not self.db.value(
            "SELECT count(*) FROM pg_available_extensions WHERE name = 'pgrouting'"
        ):
            progress("pgRouting is not installed, and is left out")
            return
        self.db.run("CREATE EXTENSION pgrouting CASCADE")
        ours, theirs = interleaved(self.pairs(11), [self.asking(COST), self.asking(ROUTING_COST)])
        yield Result("Live: weighted shortest path", ours, "pgRouting", theirs, times_as_fast=20)

    def built(self) -> Iterator[Result]:
        def build(_: int) -> Any:
            return json.loads(self.db.value("SELECT graph.build()"))["edges"]

        ours, theirs = interleaved(range(5), [build, lambda _: self.db.value(SORTED_READ)])
        yield Result("`build()`", ours, "a sorted read of the edges", theirs, within=3)
        self.db.run(f"SELECT graph.warm('{ALIAS}')")
        reach, stats = (
            REACH.format(paths=False),
            "SELECT num_components FROM graph.component_stats()",
        )
        for work, inputs, sql, stored, ids in [
            ("2 hops", self.starts(2000, 2), reach, walks.REACH, 1),
            ("4 hops", self.starts(150, 4), reach, walks.REACH, 1),
            ("shortest path", self.pairs(1000), HOPS, walks.HOPS, 2),
            ("weighted shortest path", self.pairs(200), COST, walks.COST, 2),
            ("components", [list[int]()] * 21, stats, walks.COMPONENTS, 0),
        ]:
            ours, theirs = interleaved(inputs, [self.asking(sql), self.asking_stored(stored, ids)])
            yield Result(f"Built: {work}", ours, "a stored graph", theirs, within=1.5)

    def new_rows(self, count: int) -> list[dict[str, int]]:
        first, self.last_id = self.last_id, self.last_id + count
        rows = enumerate(self.pairs(count), first)
        return [{"id": id, "source": source, "target": target} for id, (source, target) in rows]

    def writes(self) -> Iterator[Result]:
        peer = "a table that is not built"
        for waits, suffix in [("on", ""), ("off", ", with no wait for the disk")]:
            self.db.run(f"SET synchronous_commit = {waits}")
            rows = self.new_rows(2000)
            for name, sql in WRITES.items():
                contenders = [
                    functools.partial(write, self.db, sql.format(at)) for at in ("knows", "twin")
                ]
                ours, theirs = interleaved(rows, contenders)
                yield Result(f"Built: one {name}{suffix}", ours, peer, theirs, within=1.5)

        clients = [Connection(self.db.database) for _ in range(8)]
        spans: dict[str, list[float]] = {"knows": [], "twin": []}
        for _ in range(5):
            shares = [self.new_rows(500) for _ in clients]
            for table, times in spans.items():
                sql = WRITES["INSERT"].format(table)
                times.append(once(functools.partial(write_together, clients, sql, shares)) / 4000)
        ours, theirs = (statistics.median(times) for times in spans.values())
        yield Result("Built: 8 writers, time for each INSERT", ours, peer, theirs, within=1.5)
        for start in self.starts(5, 3):
            agree(
                [self.asking(at)(start) for at in (REACH.format(paths=False), SQL_REACH)], "reach"
            )


def write(db: Connection, sql: str, row: dict[str, int]) -> Any:
    return db.cursor.execute(sql.encode(), row).fetchone()


def write_together(clients: list[Connection], sql: str, shares: list[list[dict[str, int]]]) -> None:
    def work(client: Connection, rows: list[dict[str, int]]) -> None:
        for row in rows:
            write(client, sql, row)

    with ThreadPoolExecutor(len(clients)) as pool:
        list(pool.map(work, clients, shares))


def compare(bench: Bench) -> Iterator[Result]:
    progress("Querying the skewed graph as two tables")
    subject = Subject(bench)
    yield from subject.live()
    yield from subject.built()
    yield from subject.writes()

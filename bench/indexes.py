"""Declared indexes, at a hub with as many edges as the skewed graph has."""

import functools
import json
import random
from collections.abc import Iterator
from typing import Any

from bench.dataset import ALIAS, LOAD_BATCH, Bench, Connection, warmed
from bench.report import Result, progress
from bench.stored import APPLY, GET, new_batch
from bench.timing import agree, interleaved

PAGE = 25
COUNT = f"SELECT graph.count_edges('{ALIAS}', 'likes', %s, 'IN')"
SCAN = f"SELECT graph.scan_edges('{ALIAS}', 'likes', 'recent', 'hub', 'IN', %s, %s, 'at:gte:0')"
KEYSET = f"""
    SELECT jsonb_build_object('edges', jsonb_agg(jsonb_build_object(
        'version', rev, 'source', from_id, 'target', to_id, 'properties', props,
        'element_id', element_id, 'context', '{{}}'::jsonb)))
    FROM (SELECT * FROM plain.edges
          WHERE label = 'likes' AND to_id = 'hub' AND (props -> 'at')::bigint >= 0
            AND (props -> 'at')::bigint < %s::bigint
          ORDER BY (props -> 'at')::bigint DESC LIMIT {PAGE}) page"""
PAIR = f"SELECT graph.get_edges('{ALIAS}', 'likes', ARRAY[%s], '{{hub}}')"
QUERY = f"SELECT graph.query('{ALIAS}', %s::jsonb)"


def load_hub(db: Connection, fans: int) -> None:
    """Each fan likes the hub, at a time that has nothing to do with the order of insertion."""
    progress(f"Loading a hub of {fans:,} edges")
    db.run(
        f"""SELECT graph.create_graph('{ALIAS}');
            SET graph.max_operations = {2 * LOAD_BATCH};
            CREATE TEMP TABLE fans (i int PRIMARY KEY, target text, at int);
            INSERT INTO fans SELECT i, CASE WHEN i < {fans} THEN 'hub' ELSE 'few' END,
                row_number() OVER (ORDER BY md5(i::text)) FROM generate_series(0, {fans + 9}) i"""
    )
    posts = [{"op": "add_vertex", "element_id": id, "labels": ["post"]} for id in ("hub", "few")]
    db.value(APPLY, json.dumps(posts))
    for start in range(0, fans + 10, LOAD_BATCH):
        db.run(
            f"""SELECT graph.apply_mutations('{ALIAS}', jsonb_agg(op ORDER BY i, place)) IS NULL
                FROM fans, unnest(ARRAY[
                    jsonb_build_object('op', 'add_vertex', 'element_id', 'v' || i,
                        'labels', ARRAY['person'], 'props', jsonb_build_object('n', i)),
                    jsonb_build_object('op', 'add_edge', 'element_id', 'e' || i, 'label', 'likes',
                        'from_id', 'v' || i, 'to_id', target, 'props', jsonb_build_object('at', at))
                ]) WITH ORDINALITY ops (op, place)
                WHERE i >= {start} AND i < {start + LOAD_BATCH}"""
        )
    progress("Indexing it, and loading it into the baseline")
    db.run(
        f"""SELECT graph.create_edge_index('{ALIAS}', 'likes', 'recent', 'at DESC'),
                   graph.create_vertex_index('{ALIAS}', 'person', 'by n', 'n');
            SET session_replication_role = replica; -- no vertex is read, so none is loaded
            INSERT INTO plain.edges SELECT 'e' || i, 'likes', 'v' || i, target,
                jsonb_build_object('at', at) FROM fans ORDER BY i;
            RESET session_replication_role;
            CREATE INDEX ON plain.edges (label, to_id, ((props -> 'at')::bigint) DESC)"""
    )
    db.run("VACUUM ANALYZE")


def reads(bench: Bench) -> Iterator[Result]:
    db, fans = bench.empty_database("hub"), 10 * bench.vertices
    load_hub(db, fans)
    warmed(db)

    counts = [json.loads(db.value(COUNT, id))["count"] for id in ("hub", "few")]
    agree([counts, [fans, 10]], "the counts")
    contenders = [lambda _, id=id: db.value(COUNT, id) for id in ("hub", "few")]
    at_hub, at_few = interleaved(range(2000), contenders, lambda _: None)
    yield Result(f"Count at a hub of {fans:,} edges", at_hub, "at 10 edges", at_few, within=2)

    late = min(10_000, fans // PAGE)
    earlier = json.loads(db.value(SCAN, PAGE * (late - 1), None))
    for name, token, before in [
        ("first page", None, 2 * fans),
        (f"page {late:,}", earlier["offset"], earlier["edges"][-1]["properties"]["at"]),
    ]:
        pages = [
            lambda _, token=token: db.value(SCAN, PAGE, token),
            lambda _, before=before: db.value(KEYSET, before),
        ]
        ours, keyset = interleaved(range(2000), pages, lambda page: json.loads(page)["edges"])
        yield Result(f"Scan with a range, {name}", ours, "keyset query", keyset, within=1.5)

    def by_value(n: int) -> Any:
        steps = f'[["hasLabel", "person"], ["has", "n", {n}]]'
        return db.value(QUERY, f'{{"start": ["V"], "steps": {steps}}}')

    def by_id(prefix: str, n: int) -> Any:
        return db.value(GET, f"{prefix}{n}")

    def found(answer: str) -> Any:
        parts = json.loads(answer)
        return parts.get("element") or (parts.get("results") or parts["edges"])[0]

    rng = random.Random(2)
    for work, ours_by_number, prefix in [
        ("`get_edges` of one pair at the hub", lambda n: db.value(PAIR, f"v{n}"), "e"),
        ("Look-up by a vertex index", by_value, "v"),
    ]:
        both = [ours_by_number, functools.partial(by_id, prefix)]
        numbers = [rng.randrange(fans) for _ in range(2000)]
        ours, get = interleaved(numbers, both, lambda answer: found(answer)["element_id"])
        yield Result(work, ours, "`get_element`", get, within=1.5)


def writes(bench: Bench) -> Iterator[Result]:
    bare, indexed, beside = (bench.copy_of_skewed(name) for name in ("bare", "indexed", "beside"))
    progress("Indexing the skewed graph")
    indexed.run(f"SELECT graph.create_edge_index('{ALIAS}', 'knows', 'heavy', 'weight DESC')")
    beside.run(
        f"""SELECT graph.create_graph('g' || i),
                   graph.create_edge_index('g' || i, 'knows', 'i', 'k')
            FROM generate_series(1, 1000) i;
            SELECT graph.create_vertex_index('{ALIAS}', 'label ' || i, 'i' || i, 'name')
            FROM generate_series(1, 10) i"""
    )
    rng = random.Random(3)
    batches = [new_batch(bench, rng, f"n{turn}", 50) for turn in range(400)]
    contenders = [functools.partial(db.value, APPLY) for db in (bare, indexed, beside)]
    without, one, others = interleaved(batches, contenders, lambda at: json.loads(at)["changes"])
    yield Result("Batch of 100 with one edge index", one, "without", without, within=1.6)
    work = "Batch of 100 with indexes on 1,000 other graphs and 10 other labels"
    yield Result(work, others, "without", without, within=1.05)

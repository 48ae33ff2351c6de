"""The suite `social`: each class of queries beside its peer, with the cache warm."""

import json
import os
import statistics
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.dataset import Bench, Connection, warmed
from bench.report import Result, progress
from bench.social import filters, interactive, patterns
from bench.social.engines import TIMEOUT_MS, Engine, Graph, Ladybug, Tables, Timing, measure
from bench.social.load import ALIAS, open_database, open_ladybug
from bench.social.network import FULL_COPIES, Network
from bench.social.query import Query

MEAN_TARGET, WORST_TARGET = 3, 0.5
LADYBUG, SQL = "Ladybug", "SQL"


@dataclass(frozen=True)
class QueryClass:
    name: str
    peer: str
    queries: list[Query]

    def chosen(self, bench: Bench) -> list[Query]:
        return [q for q in self.queries if bench.only.search(f"{self.name.lower()}/{q.name}")]


CLASSES = [
    QueryClass("Patterns", LADYBUG, patterns.QUERIES),
    QueryClass("Filters", LADYBUG, filters.QUERIES),
    QueryClass("Interactive", SQL, interactive.QUERIES),
]
LOOKUPS = QueryClass("Lookups", SQL, interactive.LOOKUPS)


def find_network(scale: float) -> Network | None:
    folder = Path(os.environ["GRAPH_TEST_DATA"]) / "snb"
    if not folder.is_dir():
        progress("The social network is not in GRAPH_TEST_DATA, and is left out")
        return None
    return Network(folder, max(1, round(FULL_COPIES * scale)))


def warm_cache(db: Connection) -> Any:
    cache = json.loads(db.value(f"SELECT graph.warm('{ALIAS}')"))
    if not cache["cached"]:
        raise SystemExit(f"the cache was not built: {cache}")
    return cache


def failures(*timings: tuple[str, Timing]) -> str:
    """A remark for a row, on who did not finish."""
    return "".join(f" ({who} **{at.failure}**)" for who, at in timings if at.failure)


def geometric_mean(timings: Sequence[Timing]) -> float:
    return statistics.geometric_mean(timing.ms for timing in timings)


def mean_of(*sides: Sequence[Timing]) -> str:
    unfinished = sum(timing.failure is not None for side in sides for timing in side)
    remark = f" ({unfinished} unfinished, counted as {TIMEOUT_MS // 1000} s)" if unfinished else ""
    return f"geometric mean of {len(sides[0])}{remark}"


def sql_peers(stack: ExitStack, database: str) -> list[Engine]:
    """A plan made once is faster for some statements, and a plan for each call for others."""
    modes = ("force_generic_plan", "force_custom_plan")
    return [stack.enter_context(closing(Tables(database, mode))) for mode in modes]


def beside(
    query: Query, network: Network, graph: Graph, peers: Sequence[Engine]
) -> tuple[Timing, Timing]:
    """Our time, and that of the fastest peer."""
    ours, *theirs = measure(query, query.inputs(network), [graph, *peers])
    return ours, min(theirs, key=lambda timing: timing.ms)


def compare(bench: Bench) -> Iterator[Result]:
    network = find_network(bench.scale)
    if network is None:
        return
    with ExitStack() as stack:
        db = open_database(bench, network)
        stack.callback(db.raw.close)
        warm_cache(warmed(db))
        graph = stack.enter_context(closing(Graph(db.database)))
        peers = {SQL: sql_peers(stack, db.database)}
        for group in CLASSES:
            if not (queries := group.chosen(bench)):
                continue
            if group.peer not in peers:
                folder = bench.keep or Path(stack.enter_context(tempfile.TemporaryDirectory()))
                peer = Ladybug(open_ladybug(network, folder))
                peers[LADYBUG] = [stack.enter_context(closing(peer))]
            progress(f"{group.name} beside {group.peer}")
            yield from compare_class(group, queries, network, graph, peers[group.peer])


def compare_class(
    group: QueryClass, queries: list[Query], network: Network, graph: Graph, peers: list[Engine]
) -> Iterator[Result]:
    def row(work: str, ours: Timing, theirs: Timing, target: float) -> Result:
        work = f"{group.name}: {work}{failures(('`graph`', ours), (group.peer, theirs))}"
        return Result(work, ours.ms, group.peer, theirs.ms, times_as_fast=target)

    pairs = {}
    for query in queries:
        pairs[query.name] = beside(query, network, graph, peers)
        yield row(f"`{query.name}`", *pairs[query.name], WORST_TARGET)
    if len(pairs) > 1:
        ours, theirs = zip(*pairs.values(), strict=True)
        means = Timing(geometric_mean(ours)), Timing(geometric_mean(theirs))
        yield row(mean_of(ours, theirs), *means, MEAN_TARGET)
        worst = min(pairs, key=lambda name: pairs[name][1].ms / pairs[name][0].ms)
        yield row(f"the worst, `{worst}`", *pairs[worst], WORST_TARGET)

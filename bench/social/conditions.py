"""The social network's other suites: lookups, a cold cache, a writer, and a larger size."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

from bench.dataset import Bench, Connection, warmed
from bench.files import private_megabytes
from bench.report import Result, progress
from bench.social.engines import Graph, Timing, measure, measure_first
from bench.social.load import open_database
from bench.social.network import Network
from bench.social.query import Query
from bench.social.suite import (
    CLASSES,
    LADYBUG,
    LOOKUPS,
    SQL,
    beside,
    failures,
    find_network,
    geometric_mean,
    mean_of,
    sql_peers,
    warm_cache,
)
from bench.social.writer import BATCHES_PER_SECOND, Writer
from bench.timing import once

SCHEMA_MEGABYTES = """SELECT sum(pg_total_relation_size(oid))::float8 / 1e6 FROM pg_class
                      WHERE relkind = 'r' AND relnamespace = %s::regnamespace"""


def loaded(bench: Bench, network: Network) -> str:
    """The name of the network's database, with no connection left open."""
    db = open_database(bench, network)
    db.raw.close()
    return db.database


@contextmanager
def scratch_copy(bench: Bench, network: Network) -> Iterator[Connection]:
    """A copy of the network's database, which has no cache yet and may be written to."""
    template, name = loaded(bench, network), "social_scratch"
    drop = f"DROP DATABASE IF EXISTS {name} WITH (FORCE)"
    bench.admin.run(drop)
    bench.admin.run(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")
    db = warmed(Connection(name))
    try:
        yield db
    finally:
        db.raw.close()
        bench.admin.run(drop)


@contextmanager
def warm_graph(database: str) -> Iterator[Graph]:
    db = warmed(Connection(database))
    with db.raw:
        warm_cache(db)
    with closing(Graph(database)) as graph:
        yield graph


def alone(query: Query, network: Network, graph: Graph, compare: bool = True) -> Timing:
    return measure(query, query.inputs(network), [graph], compare)[0]


def lookups(bench: Bench) -> Iterator[Result]:
    if (network := find_network(bench.scale)) is None:
        return
    database = loaded(bench, network)
    with warm_graph(database) as graph, ExitStack() as stack:
        peers = sql_peers(stack, database)
        for query in LOOKUPS.chosen(bench):
            ours, theirs = beside(query, network, graph, peers)
            yield Result(f"Lookups: `{query.name}`", ours.ms, SQL, theirs.ms, within=1.5)


def cold(bench: Bench) -> Iterator[Result]:
    if (network := find_network(bench.scale)) is None:
        return
    yield from cache_costs(bench, network)
    if not bench.can_restart():
        progress("The cluster is not one of scripts/cluster.sh, so restarts are left out")
        return
    database = loaded(bench, network)
    for group in CLASSES:
        for query in group.chosen(bench)[:1]:
            inputs = query.inputs(network)
            params = inputs[len(inputs) // 2]
            bench.restart()
            with closing(Graph(database)) as graph:
                first = measure_first(query, params, graph)
            with warm_graph(database) as graph:
                (warm,) = measure(query, [params], [graph])
            remark = failures(("cold", first), ("warm", warm))
            work = f"{group.name}: `{query.name}`, the first query after a restart{remark}"
            yield Result(work, first.ms, "warm", warm.ms, within=1, has_target=False)


def cache_costs(bench: Bench, network: Network) -> Iterator[Result]:
    with scratch_copy(bench, network) as db:
        seconds = once(lambda: warm_cache(db)) / 1000
        imported = db.value("SELECT milliseconds / 1000 FROM import_time")
        size = warm_cache(db)["bytes"] / 1e6
        stored, typed = (db.value(SCHEMA_MEGABYTES, schema) for schema in ("graph", "snb"))
    # The target is 5 s or a fifth of the import, whichever is more.
    share = max(0.2, round(5 / imported, 2))
    yield Result("`warm`", seconds, "the import", imported, "s", within=share)
    work = "The cache's size"
    yield Result(work, size, "the graph's tables and indexes", stored, "MB", within=0.5)
    yield Result(
        work, size, "the typed tables and indexes", typed, "MB", within=1, has_target=False
    )


def beside_writer(bench: Bench) -> Iterator[Result]:
    """The writer changes the answers, so they are not compared."""
    if (network := find_network(bench.scale)) is None:
        return
    for group in CLASSES:
        if not (queries := group.chosen(bench)):
            continue
        progress(f"{group.name}, idle and beside a writer")
        with scratch_copy(bench, network) as db, warm_graph(db.database) as graph:
            idle = [alone(query, network, graph, compare=False) for query in queries]
            writer = Writer(db.database, network)
            with writer.running():
                busy = [alone(query, network, graph, compare=False) for query in queries]
        title = f"{group.name} beside a writer"
        means = geometric_mean(busy), geometric_mean(idle)
        yield Result(f"{title}: {mean_of(busy, idle)}", means[0], "idle", means[1], within=2)
        query, slow, usual = max(
            zip(queries, busy, idle, strict=True), key=lambda row: row[1].ms / row[2].ms
        )
        work = f"{title}: the worst, `{query.name}`{failures(('busy', slow), ('idle', usual))}"
        yield Result(work, slow.ms, "idle", usual.ms, within=2, has_target=False)
        work, asked = f"{title}: time between its commits", 1000 / BATCHES_PER_SECOND
        yield Result(work, writer.interval_ms, "intended", asked, within=1, has_target=False)


def growth(bench: Bench) -> Iterator[Result]:
    """The network beside one of a tenth as many copies."""
    if (large := find_network(bench.scale)) is None:
        return
    small = Network(large.folder, max(1, large.copies // 10))
    factor = large.copies / small.copies
    databases = loaded(bench, large), loaded(bench, small)
    with warm_graph(databases[0]) as on_large, warm_graph(databases[1]) as on_small:
        for group in CLASSES:
            queries, title = group.chosen(bench), f"{group.name}, {factor:.3g} times the size"
            progress(title)
            # With few copies a person has fewer friends, so work on friendships is not linear.
            linear = [query for query in queries if "KNOWS" not in query.cypher]
            if linear and group.peer == LADYBUG:
                more = [alone(query, large, on_large) for query in linear]
                less = [alone(query, small, on_small) for query in linear]
                work = f"{title}: linear work, {mean_of(more, less)}"
                means = geometric_mean(more), geometric_mean(less)
                yield Result(work, means[0], "the smaller", means[1], within=1.3 * factor)
            if queries:
                peaks = {query.name: peak_memory(query, large, databases[0]) for query in queries}
                name = max(peaks, key=lambda name: peaks[name][0])
                megabytes, timing = peaks[name]
                work = f"{title}: most private memory, `{name}`{failures(('it', timing))}"
                yield Result(work, megabytes, "allowed", 64, "MB", within=1)


def peak_memory(query: Query, network: Network, database: str) -> tuple[float, Timing]:
    """The megabytes of a new backend that runs the query, from the person with the most friends."""
    with closing(Graph(database)) as graph, ThreadPoolExecutor(1) as pool:
        backend, peak = graph.db.value("SELECT pg_backend_pid()"), 0.0
        job = pool.submit(measure_first, query, query.inputs(network)[-1], graph)
        while not job.done():
            peak = max(peak, private_megabytes(backend))
            time.sleep(0.001)
        return max(peak, private_megabytes(backend)), job.result()

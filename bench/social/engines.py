"""The engines that answer a query, and the timing of one query on several of them."""

import json
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Protocol

import ladybug
import psycopg
from psycopg.types.numeric import Int8Dumper

from bench.dataset import Connection
from bench.social.load import ALIAS
from bench.social.query import Params, Query, read_statements
from bench.timing import interleaved, once

TIMEOUT_MS = 30_000
TIMED_OUT, OUT_OF_MEMORY = "timed out", "ran out of memory"
# A query is repeated for about this long, within the bounds on its passes over the inputs.
BUDGET_MS, MIN_PASSES, MAX_PASSES = 2_000, 3, 300
# A first pass that takes longer is the only one.
SINGLE_PASS_MS = 10_000

CYPHER = f"SELECT * FROM graph.cypher(%s, %s::jsonb, alias => '{ALIAS}')"
STATEMENTS = read_statements(Path(__file__).with_name("interactive.sql"))

# Rows that are decoded when it is called, so that decoding is not timed.
Answer = Callable[[], Sequence[Sequence[Any]]]


class Engine(Protocol):
    def prepare(self, query: Query) -> Callable[[Params], Answer]: ...


class Unfinished(Exception):
    def __init__(self, engine: Engine, reason: str) -> None:
        self.engine, self.reason = engine, reason


class Server:
    """A connection of its own, under the timeout."""

    def __init__(self, database: str) -> None:
        self.db = Connection(database)
        self.db.run(f"SET statement_timeout = {TIMEOUT_MS}")

    def close(self) -> None:
        self.db.raw.close()

    def fetch(self, engine: Engine, sql: str, params: Any) -> list[Any]:
        try:
            return self.db.cursor.execute(sql.encode(), params).fetchall()
        except psycopg.errors.QueryCanceled:
            raise Unfinished(engine, TIMED_OUT) from None
        except psycopg.Error as error:
            if "graph.max_query_memory" in str(error):
                raise Unfinished(engine, OUT_OF_MEMORY) from None
            raise


class Graph(Server):
    def prepare(self, query: Query) -> Callable[[Params], Answer]:
        columns = query.columns

        def ask(params: Params) -> Answer:
            rows = self.fetch(self, CYPHER, (query.cypher, json.dumps(params)))
            return lambda: [[json.loads(row)[column] for column in columns] for (row,) in rows]

        return ask


class Tables(Server):
    """Prepared SQL, with the planner set for data that is in memory."""

    def __init__(self, database: str, plan_cache_mode: str) -> None:
        super().__init__(database)
        self.db.run(
            f"""SET search_path = snb; SET random_page_cost = 1.1; SET work_mem = '64MB';
                SET join_collapse_limit = 12; SET jit = off;
                SET plan_cache_mode = {plan_cache_mode}"""
        )
        # By default an integer's type, and with it the prepared statement, depends on its size.
        self.db.cursor.adapters.register_dumper(int, Int8Dumper)

    def prepare(self, query: Query) -> Callable[[Params], Answer]:
        def ask(params: Params) -> Answer:
            rows = self.fetch(self, STATEMENTS[query.name], params)
            return lambda: rows

        return ask


class Ladybug:
    """In this process, on all cores. Its statements are planned once, as the others' are."""

    def __init__(self, database: ladybug.Database) -> None:
        self.connection = ladybug.Connection(database)
        self.connection.set_query_timeout(TIMEOUT_MS)

    def close(self) -> None:
        self.connection.close()
        self.connection.database.close()

    def prepare(self, query: Query) -> Callable[[Params], Answer]:
        # `execute` keeps a plan by itself only for a statement that has parameters.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            statement = self.connection.prepare(query.for_ladybug())

        def ask(params: Params) -> Answer:
            try:
                result = self.connection.execute(statement, params)
            except RuntimeError as error:
                if "Interrupted" in str(error):
                    raise Unfinished(self, TIMED_OUT) from None
                if "buffer pool is full" in str(error):
                    raise Unfinished(self, OUT_OF_MEMORY) from None
                raise
            assert isinstance(result, ladybug.QueryResult)
            rows: list[Any] = result.get_all()
            result.close()
            return lambda: rows

        return ask


@dataclass(frozen=True)
class Timing:
    """A median. A query that did not finish has a reason, and counts as taking the timeout."""

    ms: float
    failure: str | None = None


def canonical(value: Any) -> Any:
    """Engines differ in the order in which they collect, in number types, and in rounding."""
    if isinstance(value, list):
        return sorted(map(canonical, value))
    if isinstance(value, float | Decimal):
        return int(value) if value == int(value) else float(f"{float(value):.10g}")
    return value


def measure(
    query: Query, inputs: list[Params], engines: Sequence[Engine], compare: bool = True
) -> list[Timing]:
    """Each engine's time. Those that finish must give the same answers, if `compare` is set."""

    def essence(answer: Answer) -> Any:
        if not compare:
            return None
        rows = [[canonical(value) for value in row] for row in answer()]
        return query.name, rows if query.is_ordered else sorted(rows, key=repr)

    timings: dict[Engine, Timing] = {}
    while running := [engine for engine in engines if engine not in timings]:
        contenders = [engine.prepare(query) for engine in running]
        try:
            medians = repeated(inputs, contenders, essence)
            timings |= zip(running, map(Timing, medians), strict=True)
        except Unfinished as stop:
            timings[stop.engine] = Timing(TIMEOUT_MS, stop.reason)
    return [timings[engine] for engine in engines]


def repeated(
    inputs: list[Params],
    contenders: Sequence[Callable[[Params], Answer]],
    essence: Callable[[Answer], Any],
) -> list[float]:
    """A first pass warms up, and decides how many are timed."""
    first: list[float] = []
    elapsed = once(lambda: first.extend(interleaved(inputs, contenders, essence)))
    if elapsed > SINGLE_PASS_MS:
        return first
    passes = max(MIN_PASSES, min(MAX_PASSES, int(BUDGET_MS / elapsed)))
    return interleaved(inputs * passes, contenders, essence)


def measure_first(query: Query, params: Params, engine: Engine) -> Timing:
    """The time of one run, with no warming up."""
    ask = engine.prepare(query)
    try:
        return Timing(once(lambda: ask(params)))
    except Unfinished as stop:
        return Timing(TIMEOUT_MS, stop.reason)

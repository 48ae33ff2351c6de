"""The skewed graph, and databases that hold it.

Vertex i is `v<i>`, a person with a name and an age. Both ends of each `knows` edge are drawn as
floor(n * u^2) for a uniform u, and its weight from 1 to 100.
"""

import functools
import os
import random
import re
import subprocess
from pathlib import Path
from typing import Any

import psycopg
from psycopg.types.string import TextLoader

from bench.report import progress

ALIAS = "skewed"
LOAD_BATCH = 10_000
CLUSTER_SCRIPT = Path(__file__).parent.parent / "scripts" / "cluster.sh"


class Connection:
    """Runs prepared statements. JSON travels as text, so that the client's parser is not timed."""

    def __init__(self, database: str) -> None:
        self.database = database
        self.raw = psycopg.connect(dbname=database, autocommit=True, prepare_threshold=0)
        self.raw.adapters.register_loader("jsonb", TextLoader)
        self.cursor = self.raw.cursor()

    def run(self, sql: str, *params: Any) -> None:
        self.cursor.execute(sql.encode(), params or None, prepare=False)

    def value(self, sql: str, *params: Any) -> Any:
        row = self.cursor.execute(sql.encode(), params or None).fetchone()
        return None if row is None else row[0]


class Bench:
    """What the suites share. Each database is loaded when it is first asked for."""

    def __init__(self, scale: float, only: re.Pattern[str], keep: Path | None) -> None:
        self.scale, self.only, self.keep = scale, only, keep
        self.vertices = int(100_000 * scale)
        self.admin = Connection("postgres")

    def describe(self) -> str:
        version = self.admin.value("SHOW server_version").split()[0]
        size = f"{self.vertices:,} vertices and {10 * self.vertices:,} edges"
        return f"PostgreSQL {version}, {os.cpu_count()} cores, a skewed graph of {size}."

    def can_restart(self) -> bool:
        """Whether the cluster is a private one of scripts/cluster.sh."""
        data = Path(self.admin.value("SHOW data_directory"))
        return "GRAPH_BINDIR" in os.environ and data == Path(self.admin.raw.info.host, "data")

    def restart(self) -> None:
        """Ends every connection, and empties the shared buffers and the graphs' caches."""
        folder = self.admin.raw.info.host
        self.admin.raw.close()
        for action in ("stop", "start"):
            subprocess.run([CLUSTER_SCRIPT, action, folder], check=True)
        self.admin = Connection("postgres")
        if "large" in vars(self):
            self.large = Connection(self.large.database)

    def skewed_vertex(self, rng: random.Random, vertices: int | None = None) -> str:
        return f"v{int((vertices or self.vertices) * rng.random() ** 2)}"

    def empty_database(self, name: str) -> Connection:
        """A new database with the extension and the baseline's tables."""
        self.admin.run(f"CREATE DATABASE {name}")
        connection = Connection(name)
        connection.run("CREATE EXTENSION graph")
        connection.run(Path(__file__).with_name("baseline.sql").read_text())
        return connection

    def copy_of_skewed(self, name: str) -> Connection:
        """A database to write to, which starts with the skewed graph in both stores."""
        self.admin.run(f"CREATE DATABASE {name} TEMPLATE {self._template} STRATEGY file_copy")
        return warmed(Connection(name))

    @functools.cached_property
    def large(self) -> Connection:
        """A database with a skewed graph of ten times the size. Suites may add a little to it."""
        connection = self.empty_database("large")
        load(connection, 10 * self.vertices, baseline=False)
        return connection

    @functools.cached_property
    def _template(self) -> str:
        connection = self.empty_database("loaded")
        load(connection, self.vertices, baseline=True)
        connection.raw.close()
        return connection.database


def warmed(connection: Connection) -> Connection:
    """Reads the graph and its SQL peer into the server's buffers."""
    connection.run("CREATE EXTENSION IF NOT EXISTS pg_prewarm")
    connection.run(
        """SELECT pg_prewarm(oid) FROM pg_class WHERE relkind IN ('r', 'i')
           AND relnamespace::regnamespace::text IN ('graph', 'plain', 'snb')
           ORDER BY relkind DESC"""
    )
    return connection


def load(connection: Connection, vertices: int, baseline: bool) -> None:
    """Loads the skewed graph. Both stores index the same rows in the same order."""
    progress(f"Loading {vertices:,} vertices and {10 * vertices:,} edges")
    connection.run(
        f"""SELECT setseed(0.5);
            CREATE TEMP TABLE v (i int PRIMARY KEY, element_id text, props jsonb);
            CREATE TEMP TABLE e (i int PRIMARY KEY, element_id text, from_id text, to_id text,
                                 props jsonb);
            INSERT INTO v SELECT i, 'v' || i,
                jsonb_build_object('name', 'person ' || i, 'age', 18 + floor(random() * 62)::int)
            FROM generate_series(0, {vertices - 1}) i;
            INSERT INTO e SELECT i, 'e' || i,
                'v' || floor({vertices} * random() ^ 2), 'v' || floor({vertices} * random() ^ 2),
                jsonb_build_object('weight', 1 + floor(random() * 100)::int)
            FROM generate_series(0, {10 * vertices - 1}) i;
            SELECT graph.create_graph('{ALIAS}');
            SET graph.max_operations = {LOAD_BATCH}"""
    )
    for table, count, fields, target, labels in [
        ("v", vertices, '{"op": "add_vertex", "labels": ["person"]}', "vertices", "'{person}'"),
        ("e", 10 * vertices, '{"op": "add_edge", "label": "knows"}', "edges", "'knows'"),
    ]:
        for start in range(0, count, LOAD_BATCH):
            rows = f"FROM {table} WHERE i >= {start} AND i < {start + LOAD_BATCH}"
            batch = f"jsonb_agg(to_jsonb({table}) - 'i' || '{fields}' ORDER BY i)"
            connection.run(f"SELECT graph.apply_mutations('{ALIAS}', {batch}) IS NULL {rows}")
            if baseline:
                columns = "props" if table == "v" else "from_id, to_id, props"
                select = f"SELECT element_id, {labels}, {columns} {rows} ORDER BY i"
                connection.run(f"INSERT INTO plain.{target} {select}")
            if (start + LOAD_BATCH) % 1_000_000 == 0:
                progress(f"Loaded {start + LOAD_BATCH:,} {target}")
    connection.run("RESET graph.max_operations; DROP TABLE v, e")
    connection.run("VACUUM ANALYZE")
    connection.run("CHECKPOINT")

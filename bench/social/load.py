"""Loads the network into a stored graph, typed SQL tables and Ladybug, where it is missing."""

import os
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import ladybug

from bench.dataset import Bench, Connection
from bench.report import progress
from bench.social.network import SUBLABELS, VERTEX_LABELS, Network, Row, SourceFile, element_id
from bench.timing import once

ALIAS = "social"
GRAPH_TYPES = {"integer": "long", "text": "string", "list": "string[]"}
SQL_TYPES = {"integer": "bigint", "text": "text", "list": "text[]"}
LADYBUG_TYPES = {"integer": "INT64", "text": "STRING", "list": "STRING[]"}


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    """No value of the network has a bar or a double quote, so none is quoted."""
    with open(path, "w", encoding="utf-8") as file:
        file.writelines("|".join(row) + "\n" for row in rows)


def rows_with_lists(network: Network, file: SourceFile, brackets: str) -> Iterator[Row]:
    """The rows, with `a;b` written as `[a,b]`."""
    lists = [at for at, kind in enumerate(file.properties.values()) if kind == "list"]
    for row in network.rows(file):
        for at in lists:
            row[at] = brackets[0] + row[at].replace(";", ",") + brackets[1]
        yield row


def open_database(bench: Bench, network: Network) -> Connection:
    """A database with the graph, and with the tables in the schema `snb`. Suites only read it."""
    name = f"social_{network.copies}"
    if not bench.admin.value("SELECT count(*) FROM pg_database WHERE datname = %s", name):
        progress(f"Loading the social network as {name}")
        # It gets its name last, so that an interrupted load is not taken for a finished one.
        bench.admin.run(f"DROP DATABASE IF EXISTS {name}_loading WITH (FORCE)")
        db = bench.empty_database(f"{name}_loading")
        with tempfile.TemporaryDirectory() as folder:
            import_ms = load_graph(db, network, Path(folder))
            load_tables(db, network, Path(folder))
        db.run(f"CREATE TABLE import_time AS SELECT {import_ms}::float8 AS milliseconds")
        db.run("VACUUM ANALYZE")
        db.run("CHECKPOINT")
        db.raw.close()
        bench.admin.run(f"ALTER DATABASE {db.database} RENAME TO {name}")
    return Connection(name)


def import_rows(network: Network, file: SourceFile) -> Iterator[Row]:
    header = [f"{key}:{GRAPH_TYPES[kind]}" for key, kind in file.properties.items()]
    if file.is_edges:
        yield ["~label", "~from", "~to", *header]
        label, (source, target) = file.edge_type, file.entities
        for row in network.rows(file):
            yield [label, element_id(source, row[0]), element_id(target, row[1]), *row[2:]]
    else:
        yield ["~id", "~label", *header]
        for row in network.rows(file):
            label = network.label(file.name, row[0])
            labels = [label, *(general for general in SUBLABELS if label in SUBLABELS[general])]
            yield [element_id(file.name, row[0]), ";".join(labels), *row]


def load_graph(db: Connection, network: Network, folder: Path) -> float:
    """Gives the time of the import in milliseconds, without that of the indexes."""
    paths = []
    for file in network.files.values():
        paths.append(folder / f"{file.name}.csv")
        write_rows(paths[-1], import_rows(network, file))
    command = [os.environ["GRAPHCTL"], "-d", db.database, "import", *map(str, paths)]
    outputs = []
    milliseconds = once(
        lambda: outputs.append(subprocess.check_output([*command, "--graph", ALIAS], text=True))
    )
    progress(outputs[0].strip().capitalize())
    db.run("ANALYZE")
    for label in sorted({*VERTEX_LABELS.values(), *SUBLABELS}.union(*SUBLABELS.values())):
        constraint = f"CREATE CONSTRAINT FOR (n:{label}) REQUIRE n.id IS UNIQUE"
        db.run("SELECT graph.cypher(%s, alias => %s)", constraint, ALIAS)
    return milliseconds


def load_tables(db: Connection, network: Network, folder: Path) -> None:
    """One table for each file. An edge's indexes hold both ends, for index-only scans."""
    db.run("CREATE SCHEMA snb")
    for file in network.files.values():
        table, path = f"snb.{file.name}", folder / file.name
        ends = ["source bigint NOT NULL", "target bigint NOT NULL"] if file.is_edges else []
        columns = [f"{key} {SQL_TYPES[kind]}" for key, kind in file.properties.items()]
        db.run(f"CREATE TABLE {table} ({', '.join(ends + columns)})")
        write_rows(path, rows_with_lists(network, file, "{}"))
        with db.cursor.copy(f"COPY {table} FROM STDIN (FORMAT csv, DELIMITER '|')".encode()) as to:
            to.write(path.read_bytes())
        if file.is_edges:
            db.run(f"ALTER TABLE {table} ADD PRIMARY KEY (source, target)")
            db.run(f"CREATE UNIQUE INDEX ON {table} (target, source)")
        else:
            db.run(f"ALTER TABLE {table} ADD PRIMARY KEY (id)")
    db.run(
        """CREATE VIEW snb.knows AS
           SELECT source, target, creationDate FROM snb.person_knows_person
           UNION ALL SELECT target, source, creationDate FROM snb.person_knows_person"""
    )


def open_ladybug(network: Network, folder: Path) -> ladybug.Database:
    home = folder / f"social_{network.copies}"
    if not home.exists():
        progress("Loading Ladybug")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as name:
            loading = Path(name) / "database"
            loading.mkdir()
            with ladybug.Database(loading / "graph") as database:
                load_ladybug(ladybug.Connection(database), network, Path(name) / "rows.csv")
            loading.rename(home)
    return ladybug.Database(home / "graph")


def load_ladybug(peer: ladybug.Connection, network: Network, path: Path) -> None:
    """A node table for each most specific label, and a relationship table for each edge type."""
    options = "header = false, delim = '|', auto_detect = false"
    edge_tables = set()
    for file in network.files.values():
        columns = [f"{key} {LADYBUG_TYPES[kind]}" for key, kind in file.properties.items()]
        entities = file.entities
        by_labels: dict[tuple[str, ...], list[Row]] = defaultdict(list)
        for row in rows_with_lists(network, file, "[]"):
            by_labels[tuple(map(network.label, entities, row))].append(row)
        for labels, rows in by_labels.items():
            write_rows(path, rows)
            if not file.is_edges:
                (table,) = labels
                peer.execute(f"CREATE NODE TABLE {table} ({', '.join(columns)}, PRIMARY KEY (id))")
                peer.execute(f"COPY {table} FROM '{path}' ({options})")
                continue
            table, (source, target) = file.edge_type, labels
            ends = f"FROM {source} TO {target}"
            if table in edge_tables:
                peer.execute(f"ALTER TABLE {table} ADD {ends}")
            else:
                peer.execute(f"CREATE REL TABLE {table} ({', '.join([ends, *columns])})")
                edge_tables.add(table)
            pair = f"from = '{source}', to = '{target}'"
            peer.execute(f"COPY {table} FROM '{path}' ({options}, {pair})")
    peer.execute("CHECKPOINT")
    peer.close()

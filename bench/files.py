"""Import and export through graphctl, beside COPY into the baseline's tables and NetworkX."""

import os
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import networkx

from bench.dataset import ALIAS, Bench, Connection
from bench.report import Result, progress
from bench.timing import agree, once

ROUNDS = 3
COPIES = {
    "vertices": "plain.vertices (element_id, labels, props)",
    "edges": "plain.edges (element_id, label, from_id, to_id, props)",
}


@dataclass(frozen=True)
class Run:
    """A run of graphctl, with the peaks of private memory in megabytes."""

    seconds: float
    client: float
    server: float
    output: str


def write_files(bench: Bench, folder: Path, vertices: int) -> None:
    """The skewed graph as CSV, once for import and once in the columns of the baseline."""
    folder.mkdir()
    rng = random.Random(1)
    with open(folder / "vertices.csv", "w") as ours, open(folder / "vertices", "w") as theirs:
        ours.write("~id,~label,name:string,age:int\n")
        for i in range(vertices):
            age = rng.randrange(18, 80)
            ours.write(f"v{i},person,person {i},{age}\n")
            theirs.write(f'v{i},{{person}},"{{""name"":""person {i}"",""age"":{age}}}"\n')
    with open(folder / "edges.csv", "w") as ours, open(folder / "edges", "w") as theirs:
        ours.write("~id,~label,~from,~to,weight:int\n")
        for i in range(10 * vertices):
            ends = ",".join(bench.skewed_vertex(rng, vertices) for _ in range(2))
            weight = rng.randint(1, 100)
            ours.write(f"e{i},knows,{ends},{weight}\n")
            theirs.write(f'e{i},knows,{ends},"{{""weight"":{weight}}}"\n')


def private_megabytes(process: int | None) -> float:
    try:
        status = Path(f"/proc/{process}/status").read_text()
        return int(status.split("RssAnon:")[1].split()[0]) * 1024 / 1e6
    except (OSError, IndexError):
        return 0.0


def graphctl(db: Connection, *arguments: str | Path) -> Run:
    command = [os.environ["GRAPHCTL"], "-d", db.database, *arguments, "--graph", ALIAS]
    backends = "SELECT pid FROM pg_stat_activity WHERE application_name = 'graphctl'"
    start, backend, client, server = time.perf_counter(), None, 0.0, 0.0
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None:
            backend = backend or db.value(f"{backends} AND datname = %s", db.database)
            client = max(client, private_megabytes(process.pid))
            server = max(server, private_megabytes(backend))
            time.sleep(0.01)
        seconds, (output, _) = time.perf_counter() - start, process.communicate()
    if process.returncode != 0:
        raise SystemExit(f"{command} failed")
    return Run(seconds, client, server, output)


def import_csv(db: Connection, folder: Path, vertices: int) -> Run:
    db.run("CHECKPOINT")
    run = graphctl(db, "import", folder / "vertices.csv", folder / "edges.csv")
    agree([run.output, f"imported {vertices} vertices and {10 * vertices} edges\n"], "an import")
    return run


def copy_csv(db: Connection, folder: Path) -> float:
    db.run("CHECKPOINT")
    start = time.perf_counter()
    with db.raw.transaction():
        for name, target in COPIES.items():
            statement = f"COPY {target} FROM STDIN (FORMAT csv)".encode()
            with db.cursor.copy(statement) as copy, open(folder / name, "rb") as file:
                while block := file.read(1 << 20):
                    copy.write(block)
    return time.perf_counter() - start


def drop(bench: Bench, db: Connection) -> None:
    db.raw.close()
    bench.admin.run(f"DROP DATABASE {db.database} WITH (FORCE)")


def parse_graphml(path: Path, vertices: int) -> Result:
    """Neither side has a server. Ours checks every element and drops it; NetworkX keeps them."""
    command = [os.environ["GRAPH_CONVERT"], "count", str(path)]
    counts = []
    ours = once(lambda: counts.append(subprocess.check_output(command, text=True)))
    start = time.perf_counter()
    graph = networkx.read_graphml(path)
    theirs = time.perf_counter() - start
    counts.append(f"{len(graph)} vertices, {graph.number_of_edges()} edges\n")
    agree([*counts, f"{vertices} vertices, {10 * vertices} edges\n"], "a GraphML file")
    return Result("Parsing GraphML", ours / 1000, "NetworkX", theirs, "s", times_as_fast=5)


def compare(bench: Bench) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        yield from compare_in(bench, Path(name))


def compare_in(bench: Bench, folder: Path) -> Iterator[Result]:
    progress("Importing beside COPY")
    write_files(bench, folder / "usual", bench.vertices)
    imports, copies, graphml = [], [], folder / "usual.graphml"
    for turn in range(ROUNDS):
        db = bench.empty_database("files")
        imports.append(import_csv(db, folder / "usual", bench.vertices).seconds)
        copies.append(copy_csv(db, folder / "usual"))
        if turn == 0:
            weights = "SELECT sum((props -> 'weight')::int * length(from_id)) FROM {}.edges"
            agree([db.value(weights.format(at)) for at in ("graph", "plain")], "the weights")
            export = graphctl(db, "export", "-o", graphml)
        drop(bench, db)
    usual, copy = statistics.median(imports), statistics.median(copies)
    yield Result("Import from CSV", usual, "`COPY`", copy, "s", times_as_fast=1.5)
    yield parse_graphml(graphml, bench.vertices)

    progress("Importing and exporting ten times as much")
    write_files(bench, folder / "large", 10 * bench.vertices)
    db = bench.empty_database("files")
    large = import_csv(db, folder / "large", 10 * bench.vertices)
    work = "Import, ten times the size"
    yield Result(work, large.seconds, "usual size", usual, "s", within=13)
    for side, peak in [("client", large.client), ("server", large.server)]:
        yield Result(f"{work}: {side}'s private memory", peak, "allowed", 1000, "MB", within=1)
    larger = graphctl(db, "export", "--format", "graphml", "-o", os.devnull)
    drop(bench, db)
    work = "Export as GraphML, ten times the size"
    yield Result(work, larger.seconds, "usual size", export.seconds, "s", within=13)
    peaks = [run.client + run.server for run in (larger, export)]
    yield Result(f"{work}: private memory", peaks[0], "usual size", peaks[1], "MB", within=1.5)

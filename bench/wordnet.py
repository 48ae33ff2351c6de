"""Princeton's WordNet, from the folder of public test data.

Its edges have no weights, so each gets one from 1 to 100 that follows from its place in the file.
"""

import csv
import gzip
import json
from pathlib import Path

from bench.dataset import LOAD_BATCH, Connection


def rows(path: Path) -> list[dict[str, str]]:
    with gzip.open(path, "rt", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def fill_baseline(db: Connection, folder: Path) -> None:
    with db.cursor.copy("COPY plain.vertices (element_id, labels, props) FROM STDIN") as copy:
        for row in rows(folder / "vertices.csv.gz"):
            props = json.dumps({"lemma": row["lemma:string"]})
            copy.write_row((row["~id"], [row["~label"]], props))
    columns = "element_id, label, from_id, to_id, props"
    with db.cursor.copy(f"COPY plain.edges ({columns}) FROM STDIN") as copy:
        for place, row in enumerate(rows(folder / "edges.csv.gz")):
            props = json.dumps({"weight": 1 + place * 37 % 100})
            copy.write_row((row["~id"], row["~label"], row["~from"], row["~to"], props))


def copy_from_baseline(db: Connection, alias: str) -> None:
    """Makes a stored graph of what the baseline's tables hold, in large batches."""
    db.run("SELECT graph.create_graph(%s)", alias)
    db.run(f"SET graph.max_operations = {LOAD_BATCH}")
    for table, fields in [
        ("vertices", "'op', 'add_vertex', 'labels', labels"),
        ("edges", "'op', 'add_edge', 'label', label, 'from_id', from_id, 'to_id', to_id"),
    ]:
        operation = f"jsonb_build_object({fields}, 'element_id', element_id, 'props', props)"
        db.run(
            f"""SELECT graph.apply_mutations(%s, jsonb_agg({operation} ORDER BY place)) IS NULL
                FROM (SELECT *, row_number() OVER () AS place FROM plain.{table}) numbered
                GROUP BY place / {LOAD_BATCH} ORDER BY place / {LOAD_BATCH}""",
            alias,
        )
    db.run("RESET graph.max_operations")

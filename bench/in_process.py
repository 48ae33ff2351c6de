"""The baseline's graph in igraph."""

import warnings

import igraph

from bench.dataset import Connection

warnings.filterwarnings("ignore", "Couldn't reach some vertices")


def from_baseline(db: Connection) -> igraph.Graph:
    """Vertices are named by their ids, and numbered in the order of those."""
    ids = [id for (id,) in db.cursor.execute("SELECT element_id FROM plain.vertices ORDER BY 1")]
    numbers = {id: number for number, id in enumerate(ids)}
    query = "SELECT from_id, to_id, (props -> 'weight')::float8 FROM plain.edges"
    edges = db.cursor.execute(query).fetchall()
    return igraph.Graph(
        len(ids),
        [(numbers[source], numbers[target]) for source, target, _ in edges],
        directed=True,
        vertex_attrs={"name": ids},
        edge_attrs={"weight": [weight for _, _, weight in edges]},
    )

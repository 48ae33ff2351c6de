"""The other side of tests/server/files/interop.rs: python interop.py TASK."""

import json
import sys
import tempfile
import uuid

import igraph
import networkx
import psycopg
from gremlin_python.driver import serializer
from gremlin_python.driver.request import RequestMessage
from gremlin_python.process.graph_traversal import GraphTraversalSource, __
from gremlin_python.process.traversal import P, T, TraversalStrategies
from gremlin_python.structure.graph import Edge, Graph, Path, Vertex


def with_networkx():
    graph = networkx.read_graphml(sys.stdin.buffer)
    return {
        "vertices": [
            [id, v["labelV"], v["name"], v["age"], v["ok"]] for id, v in graph.nodes.data()
        ],
        "edges": [[a, b, e["labelE"], e["weight"]] for a, b, e in graph.edges.data()],
    }


def with_igraph():
    with tempfile.NamedTemporaryFile() as file:
        file.write(sys.stdin.buffer.read())
        file.flush()
        graph = igraph.Graph.Read_GraphML(file.name)
    ids = graph.vs["id"]
    return {
        # Every number of igraph's is a float.
        "vertices": [[v["id"], v["labelV"], v["name"], int(v["age"]), v["ok"]] for v in graph.vs],
        "edges": [[ids[e.source], ids[e.target], e["labelE"], e["weight"]] for e in graph.es],
    }


def multigraph():
    graph = networkx.MultiDiGraph()
    graph.add_weighted_edges_from([("a", "b", 1.5), ("a", "b", 2.5), ("b", "c", 3.5)])
    return "\n".join(networkx.generate_graphml(graph))


def plain(value):
    if isinstance(value, Vertex | Edge):
        return f"{value} {value.label}"
    return [plain(item) for item in value.objects] if isinstance(value, Path) else value


def with_gremlin(codec):
    db = psycopg.connect()

    def submit(traversal):
        arguments = {"gremlin": traversal.bytecode, "aliases": {"g": "g"}}
        id = str(uuid.uuid4())
        frame = codec.serialize_message(id, RequestMessage("traversal", "bytecode", arguments))
        # A frame is the length of the MIME type, that type, and the message.
        mime_type, message = frame[1 : 1 + frame[0]], frame[1 + frame[0] :]
        request = json.dumps(json.loads(message) | {"mimeType": mime_type.decode()})
        (text,) = db.execute("SELECT graph.gremlin('g', %s)::text", [request]).fetchone()
        response = codec.deserialize_message(text.encode())
        assert response["requestId"] == id
        if response["status"]["code"] != 200:
            return response["status"]["code"]
        return [plain(traverser.object) for traverser in response["result"]["data"]]

    g = GraphTraversalSource(Graph(), TraversalStrategies())
    traversals = {
        "count": g.V().count(),
        "names": g.V().has("age", P.lt(30)).order().by("age").values("name"),
        "vertices": g.V().has("person", "age", P.within([27, 28])),
        "edges": g.V("a").out_e("knows"),
        "paths": g.V("a").repeat(__.out()).times(2).path(),
        "groups": g.V().group_count().by(T.label),
        "weights": g.E().has("weight", P.gt(0.75)).values("weight"),
        "none": g.V("c").out(),
        "unsupported": g.V().drop(),
    }
    return {name: submit(traversal) for name, traversal in traversals.items()}


TASKS = {
    "networkx": with_networkx,
    "igraph": with_igraph,
    "multigraph": multigraph,
    "graphson-2": lambda: with_gremlin(serializer.GraphSONSerializersV2d0()),
    "graphson-3": lambda: with_gremlin(serializer.GraphSONSerializersV3d0()),
}

if __name__ == "__main__":
    result = TASKS[sys.argv[1]]()
    print(result if isinstance(result, str) else json.dumps(result))

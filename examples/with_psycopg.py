"""psycopg 3.2 or later: python with_psycopg.py ALIAS. It connects by the PG* variables."""

import sys
from typing import Any

import psycopg
from follow import Follower
from psycopg.types.json import Jsonb

alias = sys.argv[1]
db, rival = psycopg.connect(autocommit=True), psycopg.connect(autocommit=True)
copy = Follower(alias)


def apply(connection: psycopg.Connection[Any], *operations: dict[str, Any]) -> None:
    connection.execute("SELECT graph.apply_mutations(%s, %s)", (alias, Jsonb(operations)))


def catch_up() -> None:
    while copy.catch_up(db):
        pass


# Apply a batch.
db.execute("SELECT graph.create_graph(%s, if_not_exists => true)", (alias,))
apply(
    db,
    {"op": "add_vertex", "element_id": "build", "labels": ["task"], "props": {"hours": 5}},
    {"op": "add_vertex", "element_id": "ship", "labels": ["task"], "props": {"hours": 1}},
    {"op": "add_edge", "element_id": "e", "label": "needs", "from_id": "ship", "to_id": "build"},
)
db.execute("SELECT graph.listen(%s)", (alias,))
catch_up()
print("copy:", *sorted(copy.elements))

# Add an hour to what the copy says. A rival was quicker, so the first attempt is a conflict.
apply(rival, {"op": "set_vertex_props", "element_id": "build", "props": {"hours": 8}})
while True:
    task = copy.elements["build"]
    change = {"element_id": "build", "props": {"hours": task["props"]["hours"] + 1}}
    try:
        apply(db, {"op": "set_vertex_props", "if_rev": task["rev"], **change})
        break
    except psycopg.Error as error:
        if error.sqlstate != "PT409":
            raise
        print("conflict at rev", task["rev"])
        catch_up()

# Run Cypher with parameters.
query = "MATCH (t)-[:needs]->(n) WHERE n.hours > $least RETURN id(t) AS task, n.hours AS hours"
for (row,) in db.execute(
    "SELECT row FROM graph.cypher(%s, %s, alias => %s)", (query, Jsonb({"least": 2}), alias)
):
    print(row["task"], "waits", row["hours"], "hours")

# Keep the copy in sync: an event says when to read the feed.
apply(rival, {"op": "delete_vertex", "element_id": "ship"})
while "ship" in copy.elements:
    list(db.notifies(stop_after=1))
    catch_up()
print("copy:", *sorted(copy.elements))

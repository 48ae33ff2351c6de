"""SQLAlchemy 2: python with_sqlalchemy.py ALIAS. It connects by the PG* variables.

The views are read-only models, and graph writes share a transaction with the program's own rows.
"""

import sys
from typing import Any
from uuid import UUID

from sqlalchemy import create_engine, func, literal, select, true
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column


class Own(DeclarativeBase):
    pass


class View(DeclarativeBase):
    """A base of its own, so that create_all and migrations leave the views alone."""


class Note(Own):
    __tablename__ = "notes"
    id: Mapped[int] = mapped_column(primary_key=True)
    alias: Mapped[str]
    element_id: Mapped[str]


class Element(View):
    __abstract__ = True
    __table_args__ = {"schema": "graph"}
    session_id: Mapped[str] = mapped_column(primary_key=True)
    alias: Mapped[str] = mapped_column(primary_key=True)
    element_id: Mapped[str] = mapped_column(primary_key=True)
    rev: Mapped[int]
    props: Mapped[dict[str, Any]] = mapped_column(JSONB)


class Vertex(Element):
    __tablename__ = "vertices"


class Edge(Element):
    __tablename__ = "edges"
    from_id: Mapped[str]
    to_id: Mapped[str]


class Copy:
    """The elements of a graph, kept in sync by polling, which also works behind a pooler."""

    def __init__(self) -> None:
        self.elements: dict[str, Element] = {}
        self.version = 0
        self.epoch: UUID | None = None

    def catch_up(self) -> None:
        more = True
        while more:
            with Session(engine) as db:
                feed = func.graph.changes(alias, self.version, 1000, self.epoch, type_=JSONB)
                page = db.scalars(select(feed)).one()
                ids = [change["element_id"] for change in page["changes"]]
                for element_id in list(self.elements) if page["resync"] else ids:
                    self.elements.pop(element_id, None)
                for model in (Vertex, Edge):
                    wanted = select(model).filter_by(session_id="default", alias=alias)
                    if not page["resync"]:
                        wanted = wanted.where(model.element_id.in_(ids))
                    self.elements.update((found.element_id, found) for found in db.scalars(wanted))
            self.version, self.epoch, more = page["version"], UUID(page["epoch"]), page["more"]


def apply(db: Session, *operations: dict[str, Any]) -> None:
    db.execute(select(func.graph.apply_mutations(alias, literal(operations, JSONB))))


alias = sys.argv[1]
engine = create_engine("postgresql+psycopg://")
Own.metadata.create_all(engine)
copy = Copy()

# Apply a batch.
with Session(engine) as db, db.begin():
    db.execute(select(func.graph.create_graph(alias, None, None, None, True)))
    apply(
        db,
        {"op": "add_vertex", "element_id": "build", "labels": ["task"], "props": {"hours": 5}},
        {"op": "add_vertex", "element_id": "ship", "labels": ["task"], "props": {"hours": 1}},
    )
    ends = {"from_id": "ship", "to_id": "build"}
    apply(db, {"op": "add_edge", "element_id": "e", "label": "needs", **ends})
copy.catch_up()
print("copy:", *sorted(copy.elements))

# Add an hour to what the copy says, with a note. A rival was quicker, so the first attempt is a
# conflict, and its note is rolled back with it.
with Session(engine) as rival, rival.begin():
    apply(rival, {"op": "set_vertex_props", "element_id": "build", "props": {"hours": 8}})
while True:
    task = copy.elements["build"]
    change = {"element_id": "build", "props": {"hours": task.props["hours"] + 1}}
    try:
        with Session(engine) as db, db.begin():
            db.add(Note(alias=alias, element_id="build"))
            db.flush()
            apply(db, {"op": "set_vertex_props", "if_rev": task.rev, **change})
        break
    except DBAPIError as error:
        if getattr(error.orig, "sqlstate", None) != "PT409":
            raise
        print("conflict at rev", task.rev)
        copy.catch_up()

with Session(engine) as db:
    # Run Cypher with parameters.
    query = "MATCH (t)-[:needs]->(n) WHERE n.hours > $least RETURN id(t) AS task, n.hours AS hours"
    rows = func.graph.cypher(query, literal({"least": 2}, JSONB), true(), alias, type_=JSONB)
    for row in db.scalars(select(rows)):
        print(row["task"], "waits", row["hours"], "hours")

    # Join a view to the program's own table.
    is_about = (Note.alias == Vertex.alias) & (Note.element_id == Vertex.element_id)
    noted = select(Vertex, Note).join(Note, is_about).where(Vertex.alias == alias)
    for vertex, _ in db.execute(noted):
        print("a note on", vertex.element_id, "with", vertex.props["hours"], "hours")

# Keep the copy in sync.
with Session(engine) as rival, rival.begin():
    apply(rival, {"op": "delete_vertex", "element_id": "ship"})
copy.catch_up()
print("copy:", *sorted(copy.elements))

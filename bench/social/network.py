"""The test data of the LDBC Social Network Benchmark, grown by copying.

Places, organisations, tags and tag classes exist once. Persons, forums, posts and comments exist in
each copy, with `copy * 2^45` added to their ids. A friendship also joins its second person in four
other copies, which ties the copies together. Forty copies have about two million edges.

Two persons have at most one friendship, in one direction, and no one is their own friend. The
peers' queries rely on that. Times are milliseconds since 1970.
"""

import gzip
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

FULL_COPIES = 40
COPY_STRIDE = 2**45
FRIEND_OFFSETS = (0, 1, 3, 7, 15)

COPIED = {"person", "forum", "post", "comment"}
# Labels that stand for several others. Each vertex has one label that is not among these keys.
SUBLABELS = {
    "Message": ("Post", "Comment"),
    "Place": ("City", "Country", "Continent"),
    "Organisation": ("Company", "University"),
}
VERTEX_LABELS = {
    "person": "Person",
    "forum": "Forum",
    "post": "Post",
    "comment": "Comment",
    "place": "Place",
    "organisation": "Organisation",
    "tag": "Tag",
    "tagclass": "TagClass",
}
EDGE_TYPES = {
    "containerOf": "CONTAINER_OF",
    "hasCreator": "HAS_CREATOR",
    "hasInterest": "HAS_INTEREST",
    "hasMember": "HAS_MEMBER",
    "hasModerator": "HAS_MODERATOR",
    "hasTag": "HAS_TAG",
    "hasType": "HAS_TYPE",
    "isLocatedIn": "IS_LOCATED_IN",
    "isPartOf": "IS_PART_OF",
    "isSubclassOf": "IS_SUBCLASS_OF",
    "knows": "KNOWS",
    "likes": "LIKES",
    "replyOf": "REPLY_OF",
    "studyAt": "STUDY_AT",
    "workAt": "WORK_AT",
}
INTEGERS = {"id", "birthday", "creationDate", "joinDate", "length", "classYear", "workFrom"}
LISTS = {("person", "language"), ("person", "email")}

PropertyType = Literal["integer", "text", "list"]
Row = list[str]


@dataclass(frozen=True)
class SourceFile:
    """A vertex file, whose rows start with an id, or an edge file, whose rows start with two."""

    name: str
    properties: dict[str, PropertyType]
    rows: list[Row]

    @property
    def is_edges(self) -> bool:
        return "_" in self.name

    @property
    def entities(self) -> list[str]:
        """The vertex files that the leading ids refer to."""
        return self.name.split("_")[::2]

    @property
    def edge_type(self) -> str:
        return EDGE_TYPES[self.name.split("_")[1]]


def read_file(path: Path) -> SourceFile:
    name = path.name.removesuffix(".csv.gz")
    with gzip.open(path, "rt", encoding="utf-8") as file:
        header, *rows = (line.rstrip("\n").split("|") for line in file)
    properties: dict[str, PropertyType] = {
        key: "integer" if key in INTEGERS else "list" if (name, key) in LISTS else "text"
        for key in header
        if not key.endswith(".id")
    }
    return SourceFile(name, properties, rows)


def element_id(entity: str, id: int | str) -> str:
    """A vertex's id in the stored graph. Those of the files are unique only within an entity."""
    return f"{entity}:{id}"


class Network:
    def __init__(self, folder: Path, copies: int) -> None:
        self.folder, self.copies = folder, copies
        files = sorted(map(read_file, sorted(folder.glob("*.csv.gz"))), key=lambda f: f.is_edges)
        # Vertex files come first.
        self.files = {file.name: file for file in files}
        self._sublabels = {
            (file.name, row[0]): row[list(file.properties).index("type")].capitalize()
            for file in files
            if "type" in file.properties
            for row in file.rows
        }

    def label(self, entity: str, id: str) -> str:
        """The most specific label of a vertex."""
        return self._sublabels.get((entity, id), VERTEX_LABELS[entity])

    def rows(self, file: SourceFile) -> Iterator[Row]:
        """The file's rows in all copies."""
        if COPIED.isdisjoint(file.entities):
            yield from file.rows
            return
        strides = [COPY_STRIDE if entity in COPIED else 0 for entity in file.entities]
        offsets = FRIEND_OFFSETS if file.name == "person_knows_person" else (0,)
        for copy in range(self.copies):
            # With few copies, several offsets lead to the same one.
            targets = sorted({(copy + offset) % self.copies for offset in offsets})
            for row in file.rows:
                for target in targets:
                    ends = zip(row, (copy, target), strides, strict=False)
                    ids = [str(int(id) + at * stride) for id, at, stride in ends]
                    yield ids + row[len(ids) :]

    def persons_by_degree(self) -> list[int]:
        """The first copy's persons who have friends, from the fewest to the most."""
        friendships = self.files["person_knows_person"].rows
        degrees = Counter(int(id) for row in friendships for id in row[:2])
        return sorted(degrees, key=lambda id: (degrees[id], id))

    def in_copy(self, id: int, copy: int) -> int:
        return id + copy % self.copies * COPY_STRIDE

"""A connection that commits small batches at a steady rate, to what the queries read.

Each batch removes what an earlier one added, so the graph keeps its size however long it runs.
"""

import itertools
import json
import random
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from bench.dataset import Connection
from bench.social.load import ALIAS
from bench.social.network import COPIED, COPY_STRIDE, Network, element_id

BATCHES_PER_SECOND = 100
# How many batches later an added element is removed.
LIFETIME = 100
NOW = 1290000000000

Operation = dict[str, Any]


class Writer:
    def __init__(self, database: str, network: Network) -> None:
        self.database, self.network = database, network
        self.rng = random.Random(1)
        self.countries = [
            element_id("place", row[0])
            for row in network.files["place"].rows
            if network.label("place", row[0]) == "Country"
        ]
        # The mean time from one commit to the next, once it has stopped.
        self.interval_ms = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        stop = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            job = pool.submit(self.write_until, stop)
            try:
                yield
            finally:
                stop.set()
            job.result()

    def write_until(self, stop: threading.Event) -> None:
        db, start = Connection(self.database), time.perf_counter()
        with db.raw:
            for done in itertools.count(1):
                batch = json.dumps(self.batch(done))
                db.value(f"SELECT graph.apply_mutations('{ALIAS}', %s::jsonb) IS NULL", batch)
                if stop.wait(start + done / BATCHES_PER_SECOND - time.perf_counter()):
                    self.interval_ms = 1000 * (time.perf_counter() - start) / done
                    return

    def any_of(self, entity: str) -> str:
        id = int(self.rng.choice(self.network.files[entity].rows)[0])
        copy = self.rng.randrange(self.network.copies) if entity in COPIED else 0
        return element_id(entity, self.network.in_copy(id, copy))

    def batch(self, number: int) -> list[Operation]:
        """A post or a comment with its edges, one more edge of a person, and a changed person."""
        message, person = f"message:{number}", self.any_of("person")
        created = {"creationDate": NOW + number}
        props = created | {
            "id": self.network.copies * COPY_STRIDE + number,
            "browserUsed": "Firefox",
            "content": "About the news",
            "length": 14,
        }
        if number % 2:
            label, parent = "Post", edge("CONTAINER_OF", self.any_of("forum"), message)
        else:
            label, parent = "Comment", edge("REPLY_OF", message, self.any_of("post"))
        ties = [
            edge("KNOWS", person, self.any_of("person"), created),
            edge("HAS_MEMBER", self.any_of("forum"), person, {"joinDate": NOW + number}),
            edge("HAS_INTEREST", person, self.any_of("tag")),
        ]
        labels, browser = [label, "Message"], self.rng.choice(["Chrome", "Firefox", "Safari"])
        operations = [
            {"op": "add_vertex", "element_id": message, "labels": labels, "props": props},
            parent,
            edge("HAS_CREATOR", message, person),
            edge("HAS_TAG", message, self.any_of("tag")),
            edge("IS_LOCATED_IN", message, self.rng.choice(self.countries)),
            edge("LIKES", self.any_of("person"), message, created),
            ties[number % len(ties)] | {"element_id": f"tie:{number}"},
            {"op": "set_vertex_props", "element_id": person, "props": {"browserUsed": browser}},
        ]
        if number > LIFETIME:
            operations += [
                {"op": "delete_vertex", "element_id": f"message:{number - LIFETIME}"},
                {"op": "delete_edge", "element_id": f"tie:{number - LIFETIME}"},
            ]
        return operations


def edge(label: str, source: str, target: str, props: dict[str, int] | None = None) -> Operation:
    ends = {"from_id": source, "to_id": target}
    return {"op": "add_edge", "label": label, "props": props or {}} | ends

"""Keeps a local copy of a graph: python follow.py ALIAS. It connects by the PG* variables."""

import sys
import time
from typing import Any

import psycopg


class Follower:
    def __init__(self, alias: str) -> None:
        self.alias = alias
        self.elements: dict[str, Any] = {}
        self.version = 0
        self.epoch: str | None = None

    def run(self, db: psycopg.Connection[Any]) -> None:
        db.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        while True:
            # Listen before reading, so that no commit falls between the two. Doing it each time
            # round also follows the graph to a new channel.
            self.call(db, "listen(%s)")
            known = self.version, self.epoch
            while self.catch_up(db):
                pass
            if (self.version, self.epoch) != known:
                print(self.version, sorted(self.elements), flush=True)
            # An event only says when to look; the feed says what changed.
            list(db.notifies(timeout=30, stop_after=1))

    def catch_up(self, db: psycopg.Connection[Any]) -> bool:
        """Applies one page of the feed, read in one snapshot. Says whether there is more."""
        with db.transaction():
            page = self.call(db, "changes(%s, %s, epoch => %s)", self.version, self.epoch)
            ids = [change["element_id"] for change in page["changes"]]
            if page["resync"]:
                self.elements = self.read_all(db)
            else:
                found = self.call(db, "get_elements(%s, %s)", ids)["elements"]
                for element_id in ids:
                    self.elements.pop(element_id, None)
                self.elements.update((element["element_id"], element) for element in found)
        self.version, self.epoch = page["version"], page["epoch"]
        return bool(page["more"])

    def read_all(self, db: psycopg.Connection[Any]) -> dict[str, Any]:
        elements: dict[str, Any] = {}
        cursor = None
        while True:
            page = self.call(db, "list_elements(%s, cursor => %s, max_rows => 1000)", cursor)
            elements.update((element["element_id"], element) for element in page["elements"])
            if (cursor := page["cursor"]) is None:
                return elements

    def call(self, db: psycopg.Connection[Any], function: str, *arguments: Any) -> Any:
        query = f"SELECT graph.{function}".encode()
        return db.execute(query, (self.alias, *arguments)).fetchall()[0][0]


if __name__ == "__main__":
    follower = Follower(sys.argv[1])
    while True:
        try:
            with psycopg.connect(autocommit=True) as connection:
                follower.run(connection)
        except psycopg.OperationalError as error:
            print(f"reconnecting: {error}", file=sys.stderr)
            time.sleep(1)

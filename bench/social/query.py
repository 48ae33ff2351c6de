"""A query of the benchmark, its text for each engine, and the parameters that it is run with."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bench.social.network import SUBLABELS, Network

Params = dict[str, Any]
START_PERSONS = 7


def read_statements(path: Path) -> dict[str, str]:
    """The statements of a file in which each follows a line `-- name: NAME`."""
    _, *parts = re.split(r"^-- name: (\w+)\n", path.read_text("utf-8"), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@dataclass(frozen=True)
class Query:
    """Every returned column has an alias, and an `ORDER BY` at the end leaves no ties.

    `$person` and `$other` are drawn from the network. `constants` has the other parameters.
    """

    name: str
    cypher: str
    # Only where the same text would mean something else: Ladybug lets one MATCH use a relationship
    # twice.
    ladybug: str | None = None
    # Ladybug 0.22 gives wrong answers for some filters on relationships that it pushes into the
    # pattern. With this, they come after it.
    ladybug_filters_late: bool = False
    constants: Params = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return re.findall(r"\bAS (\w+)", self.cypher.rpartition("RETURN")[2])

    @property
    def is_ordered(self) -> bool:
        return "ORDER BY" in self.cypher.rpartition("RETURN")[2]

    def for_ladybug(self) -> str:
        """A node has one label there, and `:Post:Comment` matches either."""
        text = self.ladybug or self.cypher
        if self.ladybug_filters_late:
            text = text.replace("WHERE", "WITH * WHERE")
        for general, labels in SUBLABELS.items():
            text = re.sub(rf":{general}\b", ":" + ":".join(labels), text)
        return text

    def inputs(self, network: Network) -> list[Params]:
        """Persons of evenly spaced ranks by number of friends, each in another copy."""
        if "$person" not in self.cypher:
            return [self.constants]
        ranked = network.persons_by_degree()
        step = len(ranked) // START_PERSONS
        inputs = []
        for copy, rank in enumerate(range(step // 2, step * START_PERSONS, step)):
            params = self.constants | {"person": network.in_copy(ranked[rank], copy)}
            if "$other" in self.cypher:
                params["other"] = network.in_copy(ranked[rank + 1], copy + 2)
            inputs.append(params)
        return inputs

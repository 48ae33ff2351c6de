"""Prints a query as a statement for psql, pgbench or a profiler: python -m bench.social NAME."""

import argparse
import json

from bench.social.load import ALIAS
from bench.social.suite import CLASSES, LOOKUPS, find_network


def main() -> None:
    queries = {query.name: query for group in [*CLASSES, LOOKUPS] for query in group.queries}
    parser = argparse.ArgumentParser(prog="python -m bench.social")
    parser.add_argument("name", choices=queries, metavar="NAME", help=", ".join(queries))
    parser.add_argument("--scale", type=float, default=1.0, help="that of the loaded network")
    arguments = parser.parse_args()
    if network := find_network(arguments.scale):
        query = queries[arguments.name]
        inputs = query.inputs(network)
        params = json.dumps(inputs[len(inputs) // 2])
        print(f"SELECT * FROM graph.cypher($${query.cypher}$$, '{params}', alias => '{ALIAS}');")


if __name__ == "__main__":
    main()

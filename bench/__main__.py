"""Runs the chosen suites and prints their ratios. scripts/bench.sh provides the cluster."""

import argparse
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from bench import chart, cypher, files, indexes, router, stored, tables, walks
from bench.dataset import Bench
from bench.report import Result, print_table, table_row
from bench.social import conditions, suite

SUITES: dict[str, Callable[[Bench], Iterator[Result]]] = {
    "social": suite.compare,
    "social-lookups": conditions.lookups,
    "social-cold": conditions.cold,
    "social-writer": conditions.beside_writer,
    "social-growth": conditions.growth,
    "stored": stored.compare,
    "cascade": stored.cascade,
    "growth": stored.growth,
    "index-reads": indexes.reads,
    "index-writes": indexes.writes,
    "walks": walks.on_skewed,
    "wordnet": walks.on_wordnet,
    "shared": walks.shared,
    "cypher": cypher.compare,
    "files": files.compare,
    "router": router.compare,
    "tables": tables.compare,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=")
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; all by default")
    parser.add_argument(
        "--scale",
        type=float,
        default=1.0,
        help="size of the graphs; 1 is a million edges, and two million in the social suites",
    )
    parser.add_argument(
        "--only",
        type=re.compile,
        default="",
        metavar="REGEX",
        help="in the social suites, run the queries whose class/name matches, as in filters/most",
    )
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="keep Ladybug's social network for later runs"
    )
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw the results as an SVG")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - SUITES.keys():
        parser.error(f"unknown suite {', '.join(sorted(unknown))}")

    bench = Bench(arguments.scale, arguments.only, arguments.keep)
    results, page = [], []
    for name in arguments.suites or SUITES:
        page.append(f"## {name}")
        for result in SUITES[name](bench):
            print(f"    {table_row(result)}", file=sys.stderr, flush=True)
            results.append(result)
            page.append(table_row(result))
    print(f"\n{bench.describe()}\n")
    print_table(results)
    if arguments.chart:
        arguments.chart.write_text(chart.draw("\n".join(page)), "utf-8")


if __name__ == "__main__":
    main()

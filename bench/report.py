"""Results, their targets, and the table that shows them."""

import sys
from dataclasses import dataclass


def progress(message: str) -> None:
    print(f"==> {message}", file=sys.stderr, flush=True)


@dataclass(frozen=True)
class Result:
    """Two costs in one unit, so that less is better. With neither bound there is no target."""

    work: str
    ours: float
    peer: str
    theirs: float
    unit: str = "ms"
    times_as_fast: float | None = None
    within: float | None = None
    # False where the bound was set for another graph, and only chooses how the ratio is put.
    has_target: bool = True

    def ratio(self) -> str:
        if self.within is None:
            return f"{self.theirs / self.ours:.2f} times as fast"
        return f"{self.ours / self.theirs:.2f} of it"

    def verdict(self) -> str:
        if not self.has_target:
            return "none"
        if self.times_as_fast is not None:
            met = self.theirs / self.ours >= self.times_as_fast
            target = f"{self.times_as_fast:g} times as fast"
        elif self.within is not None:
            met = self.ours / self.theirs <= self.within
            target = f"at most {self.within:g}"
        else:
            return "none"
        return f"{target}: {'met' if met else '**missed**'}"


def figure(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def table_row(r: Result) -> str:
    theirs = f"{r.peer}, {figure(r.theirs, r.unit)}"
    return f"| {r.work} | {figure(r.ours, r.unit)} | {theirs} | {r.ratio()} | {r.verdict()} |"


def print_table(results: list[Result]) -> None:
    print("| Work | `graph` | Compared with | Ratio | Target |")
    print("| --- | --- | --- | --- | --- |")
    for result in results:
        print(table_row(result))

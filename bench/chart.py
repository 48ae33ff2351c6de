"""Draws each ratio against its target: python -m bench.chart PAGE.md CHART.svg.

It reads the tables that the benchmark prints, so a chart shows the figures of its page.
"""

import math
import re
import sys
from dataclasses import dataclass
from html import escape
from pathlib import Path

ROW = re.compile(
    r"\| (?P<work>.+) \| .+ \| (?P<peer>.+), [\d,.]+ \S+ \| (?P<ratio>[\d,.]+) (?P<kind>.+)"
    r" \| (?:at most )?(?P<target>[\d.]+)[a-z ]*: (?P<verdict>met|\*\*missed\*\*) \|"
)
WIDTH, LINE, AXIS, DOUBLING = 1080, 19, 780, 44
# The bars stop at this many doublings either way. Their figures do not.
REACH = 3
MET, MISSED = "#1f6fb2", "#c8401e"


@dataclass(frozen=True)
class Bar:
    label: str
    # How many times better than its target the ratio is. Below 1, it is worse.
    margin: float
    is_met: bool
    figures: str


def read(page: str) -> dict[str, list[Bar]]:
    """The rows that have a target, under their headings."""
    sections: dict[str, list[Bar]] = {}
    heading = ""
    for line in page.splitlines():
        if line.startswith("## "):
            heading = line[3:]
        elif row := ROW.fullmatch(line):
            # A ratio that was rounded to zero is at most this.
            ratio, target = float(row["ratio"].replace(",", "")) or 0.005, float(row["target"])
            is_speed = row["kind"] == "times as fast"
            bar = Bar(
                label=f"{row['work']} · {row['peer']}".replace("`", ""),
                margin=ratio / target if is_speed else target / ratio,
                is_met=row["verdict"] == "met",
                figures=f"{row['ratio']} (target {'≥' if is_speed else '≤'} {row['target']})",
            )
            sections.setdefault(heading, []).append(bar)
        elif line.startswith("|") and re.search(r": (met|\*\*missed\*\*)", line):
            raise SystemExit(f"cannot chart this row: {line}")
    return sections


def text(x: float, y: float, words: str, anchor: str = "start", more: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"{more}>{escape(words)}</text>'


def draw_bar(bar: Bar, y: int) -> list[str]:
    length = max(2, DOUBLING * min(abs(math.log2(bar.margin)), REACH))
    left, colour = (AXIS, MET) if bar.is_met else (AXIS - length, MISSED)
    label = bar.label if len(bar.label) <= 100 else bar.label[:99] + "…"
    ink = "" if bar.is_met else f' fill="{MISSED}"'
    return [
        text(AXIS - REACH * DOUBLING - 10, y, label, "end", ink),
        f'<rect x="{left:.0f}" y="{y - 11}" width="{length:.0f}" height="13" fill="{colour}"/>',
        text(AXIS + REACH * DOUBLING + 10, y, bar.figures, more=ink),
    ]


def draw(page: str) -> str:
    sections, bold = read(page), ' font-weight="bold"'
    bars = [bar for section in sections.values() for bar in section]
    met = sum(bar.is_met for bar in bars)
    marks, y = [], 50
    for heading, section in sections.items():
        y += LINE + 6
        marks.append(text(AXIS - REACH * DOUBLING - 10, y, heading, "end", bold))
        for bar in section:
            y += LINE
            marks += draw_bar(bar, y)
    frame = [
        text(
            12, 26, f"Each ratio against its target: {met} met, {len(bars) - met} missed", more=bold
        ),
        text(12, 44, "A target with ≥ is in times as fast, and one with ≤ in times the cost."),
        text(AXIS - 12, 26, "← missed", "end", f' fill="{MISSED}"'),
        text(AXIS + 12, 26, "met →", more=f' fill="{MET}"'),
    ]
    for step in range(-REACH, REACH + 1):
        x, stroke = AXIS + step * DOUBLING, "#ddd" if step else "#222"
        frame.append(f'<path d="M{x} 56V{y + 8}" stroke="{stroke}"/>')
        more = "+" if abs(step) == REACH else ""
        frame.append(text(x, 50, f"{2 ** abs(step)}×{more}" if step else "target", "middle"))
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {y + 20}"'
        ' font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222">'
    )
    ground = '<rect width="100%" height="100%" fill="#fff"/>'
    return "\n".join([opening, ground, *frame, *marks, "</svg>\n"])


if __name__ == "__main__":
    page, chart = map(Path, sys.argv[1:])
    chart.write_text(draw(page.read_text("utf-8")), "utf-8")

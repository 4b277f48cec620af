"""Markdown tables of figures."""
import math
from collections.abc import Iterable
from typing import Any

Results = dict[str, Any]


def figure(value: float | None) -> str:
    """Three significant digits."""
    if value is None:
        return ""
    places = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{round(value, places):,.{max(places, 0)}f}"


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    rule = ["---"] + ["--:"] * (len(header) - 1)
    return "".join("| " + " | ".join(row) + " |\n" for row in [header, rule, *rows])


def row(title: str, *values: float) -> list[str]:
    return [title, *map(figure, values)]


def is_ours(subject: str) -> bool:
    return subject.startswith(("depth", "fast", "succinct"))


def label(subject: str) -> str:
    names = {"line-read": "one prefetched line", "roaring": "CRoaring", "birank": "BiRank's layout"}
    if is_ours(subject):
        return "**rankd " + subject.replace("-", " ") + "**"
    if subject.startswith("scan-"):
        return f"counters every 2^{subject.removeprefix('scan-')} bits"
    return names.get(subject, f"`{subject}`")


def extra_percent(run: Results, subject: str) -> float:
    return float(100 * (8 * run["subjects"][subject]["bytes"] / run["bits"] - 1))

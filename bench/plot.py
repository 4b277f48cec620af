"""Space against time, as an SVG of two panels."""
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.pyplot as plt

from tables import extra_percent, is_ours

OURS, THEIRS = "#c2410c", "#475569"
MARKERS = {
    "sd_vector": "s",
    "rrr_vector<63>": "^",
    "rrr_vector<127>": "v",
    "hyb_vector": "D",
    "roaring": "o",
}
COLOURS = ["#1d4ed8", "#0891b2", "#15803d", "#7c3aed", "#475569"]
NAMES = {"fast": "rankd fast", "birank": "BiRank"}
LABEL_PLACES = {"fast": (-44, -8), "birank": (-34, 2), "rank_support_v": (3, -10)}


def draw_dense(axes: Any, runs: dict[str, Any]) -> None:
    points = {
        name: (extra_percent(run, name), result["rank_ns"])
        for run in (runs["trees"], runs["plain"])
        for name, result in run["subjects"].items()
        if result["bytes"] and "rank_ns" in result
        and (run is runs["trees"] or not name.startswith("depth-"))
    }
    for prefix, colour, title in [
        ("depth-", OURS, "rankd's trees, by depth"),
        ("scan-", COLOURS[0], "counters and a scan, every 2^8 to 2^22 bits"),
    ]:
        curve = [point for name, point in points.items() if name.startswith(prefix)]
        axes.plot(*zip(*curve), "o-", color=colour, linewidth=1, markersize=4, label=title)
    for name, point in points.items():
        if name.startswith("scan-"):
            continue
        colour = OURS if is_ours(name) else THEIRS
        axes.plot(*point, "o", color=colour, markersize=4)
        axes.annotate(
            NAMES.get(name, name.removeprefix("depth-")),
            point,
            xytext=LABEL_PLACES.get(name, (3, 5)),
            textcoords="offset points",
            color=colour,
            fontsize=8,
        )
    axes.margins(y=0.1)
    axes.legend(fontsize=8, frameon=False, loc="upper right")
    axes.set(
        title="2^32 random bits",
        xlim=(0.001, 500),
        xlabel="space over the plain bits, %",
        ylabel="batched rank, ns",
    )


def draw_compressible(axes: Any, runs: dict[str, Any]) -> None:
    for (name, marker), colour in zip(MARKERS.items(), COLOURS):
        ratios = [
            [run["subjects"][name][key] / run["subjects"]["succinct"][key] for run in runs.values()]
            for key in ("bytes", "rank_ns")
        ]
        axes.plot(*ratios, marker, color=colour, label=name, markersize=5, alpha=0.8)
    axes.axhline(1, color=OURS, linewidth=0.6)
    axes.axvline(1, color=OURS, linewidth=0.6)
    axes.plot(1, 1, "*", color=OURS, markersize=13, label="rankd succinct")
    axes.legend(fontsize=8, frameon=False)
    axes.set(
        title="Real and skewed bitmaps: one point for each input",
        xlabel="space, as a multiple of rankd's",
        ylabel="batched rank, as a multiple of rankd's time",
    )


def draw(results: dict[str, Any], path: Path) -> None:
    matplotlib.use("svg")
    plt.rcParams.update(
        {"svg.fonttype": "none", "svg.hashsalt": "rankd", "font.size": 9, "axes.titlesize": 10}
    )
    figure, panels = plt.subplots(1, 2, figsize=(10.5, 4.2), layout="constrained")
    for axes in panels:
        axes.set(xscale="log", yscale="log")
        axes.grid(color="#e2e8f0")
        axes.spines[["top", "right"]].set_visible(False)
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    draw_dense(panels[0], results["dense"])
    draw_compressible(panels[1], results["compressible"])
    figure.savefig(path, metadata={"Date": None, "Creator": None})

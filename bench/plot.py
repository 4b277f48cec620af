"""Space against time, as an SVG of two panels."""
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.pyplot as plt

OURS, THEIRS = "#c2410c", "#475569"
MARKERS = {
    "sd_vector": "s",
    "rrr_vector<63>": "^",
    "rrr_vector<127>": "v",
    "hyb_vector": "D",
    "roaring": "o",
}
COLOURS = ["#1d4ed8", "#0891b2", "#15803d", "#7c3aed", "#475569"]


def draw_dense(axes: Any, run: dict[str, Any]) -> None:
    points = {
        name: (100 * (8 * result["bytes"] / run["bits"] - 1), result["rank_ns"])
        for name, result in run["subjects"].items()
        if result["bytes"] and "rank_ns" in result
    }
    axes.plot(
        *zip(*(point for name, point in points.items() if name.startswith("depth"))),
        color=OURS,
        linewidth=1
    )
    for name, point in points.items():
        colour = OURS if name.startswith(("depth", "fast")) else THEIRS
        label = {"scan": "counters and a scan", "fast": "rankd fast"}.get(
            name, name if name == "depth-2" else name.removeprefix("depth-")
        )
        label = label.replace("depth-", "depth ")
        axes.plot(*point, "o", color=colour)
        below = name in ("fast", "rank_support_v")
        axes.annotate(
            label,
            point,
            xytext=(-14, -14) if below else (2, 7),
            textcoords="offset points",
            color=colour,
            fontsize=8,
        )
    axes.margins(y=0.15)
    axes.set(
        title="2^32 random bits: rankd's trees and fast layout, and peers",
        xlim=(0.001, 300),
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
    draw_dense(panels[0], results["dense"]["2^32"])
    draw_compressible(panels[1], results["compressible"])
    figure.savefig(path, metadata={"Date": None, "Creator": None})

"""report.py RESULTS.json: rewrites the tables in docs/benchmarks.md, and the plot beside it."""
import json
import math
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import plot

DOCS = Path(__file__).resolve().parents[1] / "docs"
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


def label(name: str) -> str:
    names = {
        "scan": "counters and a scan",
        "line-read": "one prefetched line",
        "roaring": "CRoaring",
    }
    if name.startswith(("depth", "fast", "succinct")):
        return "**rankd " + name.replace("-", " ") + "**"
    return names.get(name, f"`{name}`")


def dense(run: Results) -> str:
    return table(
        [
            "Structure",
            "Extra space, %",
            "Batched rank, ns",
            "Batched select, ns",
            "Dependent rank, ns",
            "Build, Gbit/s",
        ],
        (
            [
                label(name),
                figure(100 * (8 * r["bytes"] / run["bits"] - 1) if r["bytes"] else None),
                *(figure(r.get(key)) for key in ("rank_ns", "select_ns", "dependent_ns")),
                figure(run["bits"] / r["build_s"] / 1e9 if r["bytes"] else None),
            ]
            for name, r in run["subjects"].items()
        ),
    )


def sizes(runs: Results) -> str:
    def entropy(name: str, run: Results) -> str:
        if not name.startswith("density"):
            return ""
        p = float(name.split()[1])
        bound = -(p * math.log2(p) + (1 - p) * math.log2(1 - p)) * run["bits"] / 8
        return figure(100 * (run["subjects"]["succinct"]["bytes"] / bound - 1))

    return table(
        [
            "Input",
            *map(label, next(iter(runs.values()))["subjects"]),
            "rankd's whole `data.mdb`",
            "rankd over the entropy, %",
        ],
        (
            [
                name,
                *(f"{r['bytes']:,}" for r in run["subjects"].values()),
                f"{run['file_bytes']:,}",
                entropy(name, run),
            ]
            for name, run in runs.items()
        ),
    )


def times(runs: Results) -> str:
    return table(
        ["Input", *map(label, next(iter(runs.values()))["subjects"])],
        (
            [
                name,
                *(
                    " / ".join(figure(r[key]) for key in ("rank_ns", "select_ns") if key in r)
                    for r in run["subjects"].values()
                ),
            ]
            for name, run in runs.items()
        ),
    )


def network(rates: Results) -> str:
    loads = {
        "single": "one a request",
        "pipelined": "pipelined 64 deep",
        "batched": "batches of 4,096",
    }
    keys = sorted(
        (key.split() for key in rates["one core"]), key=lambda key: list(loads).index(key[1])
    )
    return table(
        ["Ranks a second", *(place.capitalize() for place in rates)],
        (
            [
                f"{label(who) if who.islower() else f'Redis `{who}`'}, {loads[load]}",
                *(figure(rate[f"{who} {load}"]) for rate in rates.values()),
            ]
            for who, load in keys
        ),
    )


def large(daemon: Results) -> str:
    rows = {
        "Build over TCP, s": "seconds",
        "`data.mdb` over the plain bits, %": "extra_percent",
        "Heap of `rankd` while building, MiB": "daemon_mib",
        "Heap of `rankctl`, MiB": "client_mib",
        "Start to `listening on`, ms": "ready_ms",
        "A cold rank, ms more than a warm one": "cold_ms",
        "Pages that it reads from disk": "cold_pages",
        "Ranks a second in batches, warm": "ranks_per_second",
        "Heap of `rankd` then, MiB": "serving_mib",
    }
    lengths = [length for length in ("2^32", "2^35") if length in daemon]
    return table(
        ["Random bits, succinct", *lengths],
        (
            [text, *(figure(daemon[length][key]) for length in lengths)]
            for text, key in rows.items()
        ),
    )


def other(daemon: Results) -> str:
    small, imports = daemon["small"], daemon["imports"]
    return table(
        ["Work", "Figure"],
        [
            [
                "Single ranks on 4 connections during a 2^32-bit build: the worst second's p99",
                f"{figure(daemon['during build']['p99_ms'])} ms",
            ],
            [
                "100,000 vectors of 1,000 random bits: builds from 50 connections",
                f"{figure(small['builds_per_second'])} a second",
            ],
            ["Their `data.mdb`, for each", f"{figure(small['bytes_a_vector'])} bytes"],
            [
                "Ranks on them at random, from 50 connections",
                f"{figure(small['ranks_per_second'])} a second",
            ],
            [
                "Listing them all; starting on that store",
                f"{figure(small['list_ms'])} ms; {figure(small['ready_ms'])} ms",
            ],
            *(
                [
                    f"Appends of 64 bits to one vector, from {count}",
                    f"{figure(small[f'appends_{count.split()[0]}'])} a second",
                ]
                for count in ("1 connection", "50 connections")
            ),
            *(
                [
                    f"Importing 100 million {order} positions: time; heap of `rankctl`",
                    f"{figure(imports[order]['seconds'])} s; "
                    f"{figure(imports[order]['client_mib'])} MiB",
                ]
                for order in ("sorted", "unsorted")
            ),
            [
                "2^48 + 1 bits with a million ones in four places: build; stored",
                f"{figure(imports['far']['seconds'])} s; {imports['far']['bytes']:,} bytes",
            ],
        ],
    )


def ratios(results: Results) -> str:
    big, mid = (results["dense"][length]["subjects"] for length in ("2^32", "2^30"))
    rrr, rate = mid["rrr_vector<127>"], results["network"]["one core"]
    single = min(rate["succinct single"], rate["fast single"])
    rows = {
        "Depth 8, dependent rank, against counters and a scan": big["scan"]["dependent_ns"]
        / big["depth-8"]["dependent_ns"],
        "Depth 8, batched rank, against `rrr_vector<127>`": rrr["rank_ns"]
        / mid["depth-8"]["rank_ns"],
        "Depth 8, batched select, against `rrr_vector<127>`": rrr["select_ns"]
        / mid["depth-8"]["select_ns"],
        "Depth 8, encoding, against building `rrr_vector<63>`": big["rrr_vector<63>"]["build_s"]
        / big["depth-8"]["encode_s"],
        "The same with the writes and syncs to disk": big["rrr_vector<63>"]["build_s"]
        / big["depth-8"]["build_s"],
        "Fast, batched rank, against `rank_support_v`": big["rank_support_v"]["rank_ns"]
        / big["fast"]["rank_ns"],
        "Fast, batched rank, against one prefetched line": big["line-read"]["rank_ns"]
        / big["fast"]["rank_ns"],
        "Fast, batched select, against `select_support_mcl`": big["select_support_mcl"]["select_ns"]
        / big["fast"]["select_ns"],
        "TCP, one rank a request, the slower layout, against `BITCOUNT`": single
        / rate["BITCOUNT single"],
        "The same against `GETBIT`": single / rate["GETBIT single"],
        "TCP, fast, pipelined, against pipelined `GETBIT`": rate["fast pipelined"]
        / rate["GETBIT pipelined"],
        "TCP, fast, batches, against pipelined `GETBIT`": rate["fast batched"]
        / rate["GETBIT pipelined"],
    }
    return table(["Work", "Times as fast"], ([text, figure(ratio)] for text, ratio in rows.items()))


def mixed(loads: Results) -> str:
    columns = {
        "read_worst_ms": "Slowest small read, ms",
        "write_p99_ms": "Small write, p99, ms",
        "write_worst_ms": "Slowest, ms",
        "sync_worst_ms": "Slowest plain sync, ms",
        "heap_mib": "Most heap, MiB",
    }
    return table(
        ["Beside", *columns.values()],
        ([title, *(figure(load[key]) for key in columns)] for title, load in loads.items()),
    )


def main() -> None:
    results = json.loads(Path(sys.argv[1]).read_text())
    parts = {
        "machine": f"They were taken on {results['machine']}.\n",
        "ratios": ratios(results),
        "dense-32": dense(results["dense"]["2^32"]),
        "dense-30": dense(results["dense"]["2^30"]),
        "sizes": sizes(results["compressible"]),
        "times": times(results["compressible"]),
        "network": network(results["network"]),
        "large": large(results["daemon"]),
        "other": other(results["daemon"]),
        "mixed": mixed(results["mixed"]),
    }
    page = DOCS / "benchmarks.md"
    page.write_text(
        re.sub(
            r"<!-- ([\w-]+) -->\n.*?<!-- end -->",
            lambda found: f"<!-- {found[1]} -->\n{parts[found[1]]}\n<!-- end -->",
            page.read_text(),
            flags=re.S,
        )
    )
    plot.draw(results, DOCS / "space-time.svg")


if __name__ == "__main__":
    main()

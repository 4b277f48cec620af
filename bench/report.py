"""report.py RESULTS.json: rewrites the tables in docs/benchmarks.md, and the plot beside it."""
import json
import re
import sys
from collections.abc import Callable
from pathlib import Path

import plot
import report_ratios
import report_sets
import report_shards
import report_structures
from tables import Results, figure, label, table

DOCS = Path(__file__).resolve().parents[1] / "docs"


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


def cluster(works: Results) -> str:
    def cells(title: str, rates: Results) -> list[str]:
        stale = rates["stale"] / rates["peer"] if "stale" in rates else None
        values = rates["cluster"], rates["peer"], rates["cluster"] / rates["peer"], stale
        return [title, *map(figure, values)]

    return table(["A second", "Cluster", "Peer", "Ratio", "With `--stale`"],
                 (cells(title, rates) for title, rates in works.items()))


def writers(results: Results) -> dict[str, Callable[[], str]]:
    """By the name that marks each table's place. One raises KeyError if its part is missing."""
    return {
        "machine": lambda: f"They were taken on {results['machine']}.\n",
        "ratios": lambda: report_ratios.ratios(results),
        "plain": lambda: report_structures.dense(results["dense"]["plain"]),
        "trees": lambda: report_structures.dense(results["dense"]["trees"]),
        "release": lambda: report_structures.release(results["release"]),
        "sizes": lambda: report_structures.sizes(results["compressible"]),
        "times": lambda: report_structures.times(results["compressible"]),
        "network": lambda: network(results["network"]),
        "redis": lambda: report_sets.redis_rates(results["redis"]["rates"]),
        "redis-memory": lambda: report_sets.redis_memory(results["redis"]["memory"]),
        "large": lambda: large(results["daemon"]),
        "other": lambda: other(results["daemon"]),
        "mixed": lambda: mixed(results["mixed"]),
        "sets": lambda: report_sets.sets(results["changes"]),
        "busy": lambda: report_sets.busy(results["changes"]),
        "retention": lambda: report_sets.retention(results["expressions"]["retention"]),
        "pairs": lambda: report_sets.pairs(results["expressions"]["pairs"]),
        "scattered": lambda: report_sets.scattered(results["expressions"]),
        "cluster": lambda: cluster(results["cluster"]),
        "forwarding": lambda: report_shards.forwarding(results["shards"]["forwarding"]),
        "commits": lambda: report_shards.commits(results["shards"]["commits"]),
        "model": lambda: report_shards.model(results["shards"]["commits"]),
        "moves": lambda: report_shards.moves(results["shards"]["moves"]),
    }


def main() -> None:
    results = json.loads(Path(sys.argv[1]).read_text())

    def rewritten(found: re.Match[str]) -> str:
        write = writers(results)[found[1]]
        try:
            return f"<!-- {found[1]} -->\n{write()}\n<!-- end -->"
        except KeyError as missing:
            print(f"The table {found[1]} stays: the results lack {missing}", file=sys.stderr)
            return found[0]

    page = DOCS / "benchmarks.md"
    marked = re.compile(r"<!-- ([\w-]+) -->\n.*?<!-- end -->", re.S)
    page.write_text(marked.sub(rewritten, page.read_text()))
    if "dense" in results and "compressible" in results:
        plot.draw(results, DOCS / "space-time.svg")


if __name__ == "__main__":
    main()

"""The tables of structures.py."""
import math

from tables import Results, extra_percent, figure, label, row, table

LISTED_SCANS = {f"scan-{shift}" for shift in range(10, 23, 2)}  # The plot has all.


def dense(run: Results) -> str:
    return table(
        ["Structure", "Extra space, %", "Batched rank, ns", "Batched select, ns",
         "Dependent rank, ns", "Build, Gbit/s", "Ranks prefetched ahead"],
        (
            [
                label(name),
                figure(extra_percent(run, name) if result["bytes"] else None),
                *(figure(result.get(key)) for key in ("rank_ns", "select_ns", "dependent_ns")),
                figure(run["bits"] / result["build_s"] / 1e9
                       if result["bytes"] and not name.startswith("scan") else None),
                str(result["distance"] or ""),
            ]
            for name, result in run["subjects"].items()
            if name in LISTED_SCANS or not name.startswith("scan")
        ),
    )


def release(works: Results) -> str:
    return table(
        ["", "rankd", "Release 1", "Times as fast"],
        (row(title, now, then, then / now) for title, (now, then) in works.items()),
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

"""The tables of what changes.py, expressions.py and redis_port.py measure."""
from tables import Results, row, table


def sets(vectors: Results) -> str:
    return table(
        ["Requests a second", "rankd", "Redis", "Ratio", "`data.mdb` over the plain bits"],
        (
            row(f"{title}, {load}", r["rankd"], r["redis"], r["rankd"] / r["redis"],
                r["file_ratio"])
            for title, vector in vectors.items()
            for load, r in vector["sets"].items()
        ),
    )


def busy(vectors: Results) -> str:
    rows = []
    for count, clients in ("1", "1 connection"), ("4", "4 connections"):
        runs = [vector["ranks"][count] for vector in vectors.values()]
        rows += [
            row(f"Ranks a second from {clients}, quiet", *(r["quiet"] for r in runs)),
            row("The share of that during the sets", *(r["busy"] / r["quiet"] for r in runs)),
            row("Sets a second meanwhile", *(r["sets_a_second"] for r in runs)),
        ]
    sizes = {
        "before": "`stored_bytes` after a million sets",
        "after": "After `compact`",
        "fresh": "Of a fresh build of those bits",
    }
    for key, title in sizes.items():
        rows.append([title, *(f"{vector['size'][key]:,}" for vector in vectors.values())])
    return table(["", *vectors], rows)


def retention(densities: Results) -> str:
    return table(
        ["Active a day", "Redis, ms", "rankd, ms", "Times as fast", "After a start, ms",
         "Times as fast"],
        (
            row(name, r["redis"], r["warm"], r["redis"] / r["warm"],
                r["first"], r["redis"] / r["first"])
            for name, r in densities.items()
        ),
    )


def pairs(inputs: Results) -> str:
    def cells(name: str, op: str) -> list[str]:
        ways = "roaring", "together", "singly"
        theirs, ours, singly = (inputs[name][f"{op} {way}"] for way in ways)
        return row(f"{name}, {op}", theirs, ours, ours / theirs, singly)

    return table(
        ["ns a pair", "CRoaring", "rankd", "Times as long", "rankd, one pair a request"],
        (cells(name, op) for name in inputs for op in ("AND", "OR")),
    )


def scattered(results: Results) -> str:
    def cells(title: str, now: float, then: float) -> list[str]:
        return row(title, now, then, now / then)

    rows = []
    for span, r in results["scattered"].items():
        sizes = (r[key] / r["entropy_bytes"] for key in ("now_bytes", "then_bytes"))
        rows.append(cells(f"500,000 ids below {span}: size over the entropy", *sizes))
        rows.append(cells("A batched rank on those, ns", r["now_ns"], r["then_ns"]))
    for count, r in results["sources"].items():
        title = f"The OR of 100,000 ids from {count} vectors, ms"
        rows.append(cells(title, r["now_ms"], r["then_ms"]))
    return table(["", "rankd", "Release 1", "Ratio"], rows)


def redis_rates(works: Results) -> str:
    return table(
        ["Commands a second", "rankd", "Redis", "Ratio"],
        (row(title, ours, theirs, ours / theirs) for title, (ours, theirs) in works.items()),
    )


def redis_memory(sets: Results) -> str:
    columns = {"redis": "Redis", "file": "rankd's `data.mdb`", "heap": "rankd's heap",
               "empty": "rankd's heap when empty"}
    return table(
        ["MiB", *columns.values()],
        (row(name, *(r[key] / 2**20 for key in columns)) for name, r in sets.items()),
    )

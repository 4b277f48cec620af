"""The table that sets rankd against the best peer for each work."""
from collections.abc import Iterator

from tables import Results, figure, is_ours, label, table

WORKS = {"rank_ns": "batched rank", "select_ns": "batched select", "dependent_ns": "dependent rank"}
Row = tuple[str, str, float]  # The work, the peer, and how many times as good rankd is.


def best_peer(run: Results, ours: str, key: str, as_small: bool = False) -> tuple[str, float]:
    """A peer that is as small may take a fiftieth more extra space."""
    subjects = run["subjects"]
    most_bytes = subjects[ours]["bytes"] + (subjects[ours]["bytes"] - run["bits"] / 8) / 50
    peers = [name for name, result in subjects.items()
             if not is_ours(name) and result["bytes"] and key in result
             and (not as_small or result["bytes"] <= most_bytes)]
    best = min(peers, key=lambda name: float(subjects[name][key]))
    return label(best), subjects[best][key] / subjects[ours][key]


def dense(runs: Results) -> Iterator[Row]:
    for key, work in WORKS.items():
        yield f"Fast, {work}", *best_peer(runs["plain"], "fast", key)
    for key, work in WORKS.items():
        yield f"Depth 8, {work}", *best_peer(runs["plain"], "depth-8", key)
        if key != "select_ns":
            yield "The same among peers that are as small", *best_peer(
                runs["trees"], "depth-8", key, as_small=True)


def compressible(runs: Results) -> Iterator[Row]:
    def whole_file(run: Results) -> tuple[str, float]:
        peer, ratio = best_peer(run, "succinct", "bytes")
        return peer, ratio * run["subjects"]["succinct"]["bytes"] / run["file_bytes"]

    works = {
        WORKS[key]: {name: best_peer(run, "succinct", key) for name, run in runs.items()}
        for key in ("rank_ns", "select_ns")
    }
    works["stored bytes"] = {
        name: best_peer(run, "succinct", "bytes") for name, run in runs.items()}
    works["whole `data.mdb`"] = {name: whole_file(run) for name, run in runs.items()}
    for work, by_input in works.items():
        ranked = sorted(by_input, key=lambda name: by_input[name][1])
        yield f"Real and skewed bitmaps, {work}, at best ({ranked[-1]})", *by_input[ranked[-1]]
        yield f"The same at worst ({ranked[0]})", *by_input[ranked[0]]


def single_requests(rates: Results) -> Row:
    """These cost a client as much as a server, so both servers must have the same client."""
    ours, theirs = rates["`GETBIT`, one a request, one core"]
    return "The Redis port, one `GETBIT` a request", "Redis `GETBIT`, single", ours / theirs


def network(rate: Results) -> Iterator[Row]:
    for work, ours, theirs in [
        ("default layout, pipelined", "succinct pipelined", "pipelined"),
        ("fast, pipelined", "fast pipelined", "pipelined"),
        ("fast, in batches", "fast batched", "pipelined"),
    ]:
        yield f"TCP, {work}", f"Redis `GETBIT`, {theirs}", rate[ours] / rate[f"GETBIT {theirs}"]


def ratios(results: Results) -> str:
    rows = [*dense(results["dense"]), *compressible(results["compressible"]),
            single_requests(results["redis"]["rates"]), *network(results["network"]["one core"])]
    return table(
        ["Work", "Best peer", "Times as fast, or as small"],
        ([work, peer, figure(ratio) if ratio >= 1 else f"*{figure(ratio)}*"]
         for work, peer, ratio in rows),
    )

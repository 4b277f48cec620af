"""rankd against Redis over TCP, on the same 2^30 random bits."""
import statistics
from collections import defaultdict
from pathlib import Path

import numpy as np

import inputs
import servers

ROUNDS = 3
LOADS = {"single": (1, 1), "pipelined": (64, 1), "batched": (1, 4096)}


def check_answers(ours: servers.Rankd, theirs: servers.Redis, data: bytes) -> None:
    positions = np.random.default_rng(0).integers(1, 8 * len(data), size=20).tolist()
    whole = int.from_bytes(data, "big")
    expected = [(whole >> 8 * len(data) - position).bit_count() for position in positions]
    answers = [
        [int(theirs.call("bitcount", "v", 0, position - 1, "bit")) for position in positions],
        ours.ctl("rank", "succinct", *positions),
        ours.ctl("rank", "fast", *positions),
    ]
    if any(answer != expected for answer in answers):
        raise RuntimeError("a server gave a wrong rank")


def measure(directory: Path) -> dict[str, dict[str, float]]:
    """Ranks a second, with the client on the server's core and on another."""
    data = b"".join(inputs.random_pieces(30))
    middle = 4 * len(data)  # redis-benchmark cannot vary an offset; this one has the mean cost.
    server_core = servers.cores()[-1]
    placements = {"one core": server_core, "two cores": servers.cores()[0]}
    rates: dict[str, dict[str, list[float]]] = {place: defaultdict(list) for place in placements}
    with servers.rankd(directory / "network", server_core) as ours, servers.redis(
        directory, server_core
    ) as theirs:
        theirs.call("-x", "set", "v", stdin=data)
        for layout in "succinct", "fast":
            ours.ctl("build", layout, "-", "--format", "raw-msb", "--layout", layout, stdin=data)
        check_answers(ours, theirs, data)
        for place, core in list(placements.items()) * ROUNDS:
            rate = rates[place]
            rate["BITCOUNT single"].append(
                theirs.rate(core, 100, 1, ["bitcount", "v", 0, middle, "bit"])
            )
            rate["GETBIT single"].append(theirs.rate(core, 80_000, 1, ["getbit", "v", middle]))
            rate["GETBIT pipelined"].append(
                theirs.rate(core, 3_000_000, 64, ["getbit", "v", middle])
            )
            for layout in "succinct", "fast":
                for load, (pipeline, batch) in LOADS.items():
                    result = ours.ctl(
                        "bench",
                        layout,
                        "--pipeline",
                        pipeline,
                        "--batch",
                        batch,
                        "--seconds",
                        1.5,
                        core=core,
                    )
                    rate[f"{layout} {load}"].append(result["ranks_per_second"])
    return {
        place: {key: statistics.median(values) for key, values in rate.items()}
        for place, rate in rates.items()
    }

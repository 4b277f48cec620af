"""rankd against other structures and against release 1, in one process and on one core."""
import json
import os
import statistics
import sys
from pathlib import Path

import daemon
import inputs
import servers
from tables import Results

ROUNDS = 11
SLOW_ROUNDS = 5
COMPRESSED = ["succinct", "sd_vector", "rrr_vector<63>", "rrr_vector<127>", "hyb_vector", "roaring"]


def compare(directory: Path, subjects: list[str], files: list[Path],
            rounds: int = ROUNDS) -> Results:
    """With no rounds, it only builds, and on all cores."""
    print(f"Comparing {len(subjects)} on {files[0].name}", file=sys.stderr)
    os.sync()
    report = servers.output(
        *servers.pinned(servers.cores()[-1] if rounds else None),
        servers.BUILD / "rankd_bench", directory, rounds, ",".join(subjects), *files,
    )
    results = {result.pop("name"): result for result in map(json.loads, report.splitlines())}
    return {
        "bits": sum(int.from_bytes(open(file, "rb").read(8), "little") for file in files),
        "subjects": results,
    }


def dense(directory: Path) -> Results:
    plain = ["fast", "depth-8", "birank", "line-read", "rank_support_v", "rank_support_v5",
             "select_support_mcl"]
    trees = [*(f"depth-{depth}" for depth in range(2, 9)),
             *(f"scan-{shift}" for shift in range(8, 23)), "rrr_vector<63>", "rrr_vector<127>"]
    source = [inputs.random(directory, 32)]
    return {"plain": compare(directory, plain, source), "trees": compare(directory, trees, source)}


def compressible(directory: Path) -> Results:
    sets = inputs.real_sets(directory)
    if inputs.CHROMOSOME.exists():
        sets |= inputs.chromosome(directory)
    else:
        print(f"Skipping the X chromosome: there is no {inputs.CHROMOSOME}", file=sys.stderr)
    sets |= {
        f"density {density}": [inputs.random(directory, 30, density)]
        for density in (0.01, 0.1, 0.25, 0.9)
    }
    return {
        name: compare(directory, COMPRESSED, files)
        | {"file_bytes": daemon.whole_file(directory, files)}
        for name, files in sets.items()
    }


def medians(rounds: list[list[float]]) -> list[float]:
    return [statistics.median(column) for column in zip(*rounds)]


def build_seconds(directory: Path, source: Path) -> list[float]:
    return medians([
        [compare(directory, [name], [source], 0)["subjects"][name]["build_s"]
         for name in ("succinct", "old-succinct")]
        for _ in range(SLOW_ROUNDS)
    ])


def decode_seconds(directory: Path, source: Path, encoding: str) -> list[float]:
    """A verify checks and decodes every block, and is the way to that which both releases have."""
    core = servers.cores()[-1]
    with (servers.rankd(directory / f"{encoding}-new", core) as new,
          servers.rankd(directory / f"{encoding}-old", core, servers.RELEASE_1) as old):
        for server in new, old:
            server.ctl("build", "v", source)
            if list(server.ctl("stat", "v")["encodings"]) != [encoding]:
                raise RuntimeError(f"{source.name} is not stored as {encoding} alone")
        return medians([
            [daemon.seconds_of(lambda: server.ctl("verify", "v")) for server in (new, old)]
            for _ in range(SLOW_ROUNDS)
        ])


def against_release_1(directory: Path) -> Results:
    """Each work's time today, and in release 1."""
    source, skewed = inputs.random(directory, 32), inputs.random(directory, 30, 0.25)
    both = compare(directory, ["depth-8", "old-depth-8"], [source])["subjects"].values()
    return {
        "Depth 8, batched rank, ns": [each["rank_ns"] for each in both],
        "Depth 8, batched select, ns": [each["select_ns"] for each in both],
        "Depth 8, dependent rank, ns": [each["dependent_ns"] for each in both],
        "Decoding all rank trees, s": decode_seconds(directory, source, "rank-tree"),
        "Decoding the entropy trees of 2^30 bits at 25%, s":
            decode_seconds(directory, skewed, "entropy-tree"),
        "A build in the default layout, with its syncs, s": build_seconds(directory, source),
    }

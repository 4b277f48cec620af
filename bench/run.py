"""run.py RESULTS.json [PART...]: measures the parts, by default all, and adds them to the file."""
import json
import os
import platform
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import daemon
import inputs
import mixed
import network
import servers

COMPRESSED = ["succinct", "sd_vector", "rrr_vector<63>", "rrr_vector<127>", "hyb_vector", "roaring"]


def compare(directory: Path, subjects: list[str], files: list[Path]) -> dict[str, Any]:
    print(f"Comparing on {files[0].name}", file=sys.stderr)
    os.sync()
    report = servers.output(
        *servers.pinned(servers.cores()[-1]),
        servers.BUILD / "rankd_bench",
        directory,
        ",".join(subjects),
        *files,
    )
    results = {result.pop("name"): result for result in map(json.loads, report.splitlines())}
    return {
        "bits": sum(int.from_bytes(open(file, "rb").read(8), "little") for file in files),
        "subjects": results,
    }


def dense(directory: Path) -> dict[str, Any]:
    large = [f"depth-{depth}" for depth in range(2, 9)] + [
        "fast",
        "line-read",
        "scan",
        "rank_support_v",
        "rank_support_v5",
        "select_support_mcl",
        "rrr_vector<63>",
    ]
    return {
        "2^32": compare(directory, large, [inputs.random(directory, 32)]),
        "2^30": compare(
            directory,
            ["depth-8", "rrr_vector<63>", "rrr_vector<127>"],
            [inputs.random(directory, 30)],
        ),
    }


def compressible(directory: Path) -> dict[str, Any]:
    sets = {}
    for name in inputs.REAL_SETS:
        archive = Path(os.environ.get("BENCH_DATA", ""), f"{name}.tar.xz")
        if archive.exists():
            sets[name] = inputs.real_set(directory, archive)
        else:
            print(f"Skipping {name}: BENCH_DATA has no {archive.name}", file=sys.stderr)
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


def machine(directory: Path) -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    facts = {
        key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)
    }
    kind = "a virtual machine" if "hypervisor" in facts.get("flags", "") else "a machine"
    disk = servers.output(
        "findmnt", "--noheadings", "--output", "FSTYPE", "--target", directory
    ).split()[0]
    processor = facts.get("model name", platform.machine())
    compiler = servers.output("gcc", "-dumpfullversion").strip()
    return (
        f"{kind} with {len(servers.cores())} cores ({processor}, family "
        f"{facts.get('cpu family', '?')}), {disk} and gcc {compiler}"
    )


def main() -> None:
    parts: dict[str, Callable[[Path], object]] = {
        "dense": dense,
        "compressible": compressible,
        "network": network.measure,
        "daemon": daemon.measure,
        "mixed": mixed.measure,
    }
    path = Path(sys.argv[1])
    results = json.loads(path.read_text()) if path.exists() else {}
    for part in sys.argv[2:] or parts:
        print(f"Measuring {part}", file=sys.stderr)
        with tempfile.TemporaryDirectory(dir=servers.BUILD) as directory:
            results |= {"machine": machine(Path(directory)), part: parts[part](Path(directory))}
        path.write_text(json.dumps(results, indent=1))


if __name__ == "__main__":
    main()

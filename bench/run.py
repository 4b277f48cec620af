"""run.py RESULTS.json [PART...]: measures the parts, by default all, and adds them to the file."""
import json
import platform
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import changes
import cluster
import daemon
import expressions
import mixed
import network
import redis_port
import servers
import shards
import structures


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
        "dense": structures.dense,
        "compressible": structures.compressible,
        "release": structures.against_release_1,
        "network": network.measure,
        "redis": redis_port.measure,
        "daemon": daemon.measure,
        "mixed": mixed.measure,
        "changes": changes.measure,
        "expressions": expressions.measure,
        "cluster": cluster.measure,
        "shards": shards.measure,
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

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]

# The modules that a new protoc writes start by asking for a protobuf package as new as itself.
NEWER_PROTOC = """#!/bin/sh
{protoc} "$@" || exit
for word in "$@"; do
    case $word in
    --python_out=*) echo "import google.protobuf.too_new" >>"${{word#*=}}/rankd_pb2.py"
    esac
done
"""


def test_a_package_built_with_a_newer_protoc_works_with_this_protobuf(tmp_path, server):
    for part in "client/python", "proto":
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("build"))
    (tmp_path / "protoc").write_text(NEWER_PROTOC.format(protoc=shutil.which("protoc")))
    (tmp_path / "protoc").chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHONPATH": str(tmp_path / "site")}
    subprocess.run([sys.executable, "-m", "pip", "install", "--no-build-isolation", "--no-index",
                    "--no-deps", "--target", tmp_path / "site", tmp_path / "client/python"],
                   env=environment, check=True, capture_output=True)
    for backend in {}, {"PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION": "python"}:
        subprocess.run([sys.executable, "-c", f"import rankd; rankd.Client({server!r}).info()"],
                       env={**environment, **backend}, check=True)

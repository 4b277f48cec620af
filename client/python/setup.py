"""Adds the protobuf classes, generated from the repository's schema, to wheels and sdists."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist

HERE = Path(__file__).resolve().parent
SCHEMA = HERE.parent.parent / "proto" / "rankd.proto"

# protoc's output passes neither checker, and is not ours to mend.
HEADER = "# flake8: noqa\n# mypy: ignore-errors\n"


def generate(package):
    if (HERE / "PKG-INFO").exists():
        return  # An sdist has the generated files in place of the schema.
    if not SCHEMA.exists():
        raise SystemExit(f"error: {SCHEMA} is missing; build from a whole checkout or an sdist")
    if shutil.which("protoc") is None:
        raise SystemExit("error: building rankd needs protoc 3.20 or later on the PATH "
                         "(on Debian: apt-get install protobuf-compiler)")
    with tempfile.TemporaryDirectory() as out:
        command = ["protoc", f"-I{SCHEMA.parent}", f"--python_out={out}", f"--pyi_out={out}"]
        if subprocess.run([*command, SCHEMA.name]).returncode != 0:
            raise SystemExit("error: protoc failed; rankd needs version 3.20 or later")
        for suffix in ("py", "pyi"):
            target = package / f"_pb.{suffix}"
            target.unlink(missing_ok=True)  # In an sdist's tree it may be a link to the source.
            target.write_text(HEADER + Path(out, f"rankd_pb2.{suffix}").read_text())


class BuildPy(build_py):
    def run(self):
        super().run()
        generate((HERE / "src" if self.editable_mode else Path(self.build_lib)) / "rankd")


class Sdist(sdist):
    def make_release_tree(self, base_dir, files):
        super().make_release_tree(base_dir, files)
        generate(Path(base_dir, "src", "rankd"))


setup(cmdclass={"build_py": BuildPy, "sdist": Sdist})

"""Adds the protobuf classes, generated from the repository's schema, to wheels and sdists, and
librankd_store to a wheel that is built from a checkout."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
SCHEMA = ROOT / "proto" / "rankd.proto"
LIBRARY = "librankd_store.so.1"

# A built library to put in the wheel, or "none" for a wheel that runs anywhere.
GIVEN_LIBRARY = os.environ.get("RANKD_WHEEL_LIBRARY")
CAN_BUILD = sys.platform == "linux" and (ROOT / "storage").exists() and shutil.which("cmake")
HAS_LIBRARY = GIVEN_LIBRARY != "none" and bool(GIVEN_LIBRARY or CAN_BUILD)

# protoc's output passes neither checker, and is not ours to mend.
HEADER = "# flake8: noqa\n# mypy: ignore-errors\n"

# The module that protoc would write needs a protobuf package as new as that protoc. This one takes
# only the parsed schema from it, and so works with every version that pyproject.toml allows.
MODULE = """\
from google.protobuf import descriptor_pb2, descriptor_pool
from google.protobuf.internal import builder

_schema = descriptor_pb2.FileDescriptorSet.FromString({schema!r}).file[0]
DESCRIPTOR = descriptor_pool.DescriptorPool().AddSerializedFile(_schema.SerializeToString())
builder.BuildMessageAndEnumDescriptors(DESCRIPTOR, globals())
builder.BuildTopDescriptorsAndMessages(DESCRIPTOR, __name__, globals())
"""


def generate(package):
    if (HERE / "PKG-INFO").exists():
        return  # An sdist has the generated files in place of the schema.
    if not SCHEMA.exists():
        raise SystemExit(f"error: {SCHEMA} is missing; build from a whole checkout or an sdist")
    if shutil.which("protoc") is None:
        raise SystemExit("error: building rankd needs protoc 3.20 or later on the PATH "
                         "(on Debian: apt-get install protobuf-compiler)")
    with tempfile.TemporaryDirectory() as out:
        described = Path(out, "schema")
        command = ["protoc", f"-I{SCHEMA.parent}", f"-o{described}", f"--pyi_out={out}"]
        if subprocess.run([*command, SCHEMA.name]).returncode != 0:
            raise SystemExit("error: protoc failed; rankd needs version 3.20 or later")
        texts = {"py": MODULE.format(schema=described.read_bytes()),
                 "pyi": Path(out, "rankd_pb2.pyi").read_text()}
    for suffix, text in texts.items():
        target = package / f"_pb.{suffix}"
        target.unlink(missing_ok=True)  # In an sdist's tree it may be a link to the source.
        target.write_text(HEADER + text)


def add_library(package):
    (package / LIBRARY).unlink(missing_ok=True)
    if not HAS_LIBRARY:
        return
    if GIVEN_LIBRARY:
        shutil.copy(GIVEN_LIBRARY, package / LIBRARY)
        return
    with tempfile.TemporaryDirectory() as build:
        steps = [["-S", ROOT, "-B", build],
                 ["--build", build, "-j", str(os.cpu_count()), "--target", "rankd_store_shared"]]
        if all(subprocess.run(["cmake", *step]).returncode == 0 for step in steps):
            shutil.copy(Path(build, "client", LIBRARY), package / LIBRARY)
        else:
            print(f"warning: cannot build {LIBRARY}; rankd.open will look for an installed one")


class Package(Distribution):
    def has_ext_modules(self):
        return HAS_LIBRARY


class BuildPy(build_py):
    def run(self):
        super().run()
        package = (HERE / "src" if self.editable_mode else Path(self.build_lib)) / "rankd"
        generate(package)
        add_library(package)


class Sdist(sdist):
    def make_release_tree(self, base_dir, files):
        super().make_release_tree(base_dir, files)
        generate(Path(base_dir, "src", "rankd"))


setup(distclass=Package, cmdclass={"build_py": BuildPy, "sdist": Sdist})

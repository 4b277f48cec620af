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


class BuildPy(build_py):
    def run(self):
        super().run()
        generate((HERE / "src" if self.editable_mode else Path(self.build_lib)) / "rankd")


class Sdist(sdist):
    def make_release_tree(self, base_dir, files):
        super().make_release_tree(base_dir, files)
        generate(Path(base_dir, "src", "rankd"))


setup(cmdclass={"build_py": BuildPy, "sdist": Sdist})

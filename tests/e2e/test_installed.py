"""The installed tree, and the examples."""
import gzip
import os
import re
import subprocess
from pathlib import Path

import pytest

from harness import BUILD, ROOT, SANITIZED, clean_environment

pytestmark = pytest.mark.skipif(SANITIZED, reason="other programs would need the sanitizers too")
PRIMES = "5761455 primes are below 100000000, and the millionth is 15485863\n"
CHROMOSOME = Path("/usr/share/doc/smalt/test/data/hs37chrXtrunc.fa.gz")
WAYS = {
    "pkg-config": "cc -O2 $SOURCE $(pkg-config --cflags --libs $PACKAGE) $OTHERS"
    " -Wl,-rpath,$(pkg-config --variable libdir $PACKAGE) -o example",
    "pkg-config, static": "cc $SOURCE $(pkg-config --cflags --static --libs $PACKAGE"
    " | sed s/-l$PACKAGE/-l:lib$PACKAGE.a/) $OTHERS -o example",
    "cmake": "cmake . -DLIBRARY=rankd::$TARGET && cmake --build .",
    "cmake, static": "cmake . -DLIBRARY=rankd::${TARGET}_static && cmake --build .",
}


def shell(script, directory, **env):
    return subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=directory,
        check=True,
        text=True,
        stdout=subprocess.PIPE,
        env=clean_environment(**env),
    ).stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    path = tmp_path_factory.mktemp("prefix")
    shell(f"cmake --install {BUILD} --prefix {path}", path)
    return path


def declared_in(header):
    text = (ROOT / "include/rankd" / header).read_text()
    return set(re.findall(r"RANKD_API [^;(]*\b(rankd_\w+)\(", text))


def test_the_libraries_export_their_headers_and_nothing_else(prefix):
    shared = {"version", "status_name", "expression_parse", "expression_free"}
    for library, declared in [
        ("librankd", declared_in("rankd.h")),
        ("librankd_store", declared_in("store.h") | {"rankd_" + name for name in shared}),
    ]:
        for command in f"nm -D lib*/{library}.so", f"nm -g lib*/{library}.a":
            listed = shell(command + " --defined-only", prefix)
            assert set(re.findall(r"^\w+ \w (\w+)", listed, re.M)) == declared


def test_each_library_needs_only_its_own_dependencies_and_leaves_the_process_alone(prefix):
    for library, foreign in ("librankd", "lmdb|rankd_store"), ("librankd_store", "ssl|proto|uv"):
        needed = shell(f"readelf -d lib*/{library}.so | grep NEEDED", prefix)
        assert "libc.so" in needed and not re.search(foreign, needed)
        called = set(re.findall(r" U (\w+)", shell(f"nm -D lib*/{library}.so", prefix)))
        assert "malloc" in called
        assert not called & {"sigaction", "signal", "mallopt", "exit", "stdout", "stderr"}


def test_the_unit_names_the_installed_daemon_and_its_credentials(prefix):
    unit = (prefix / "lib/systemd/system/rankd.service").read_text()
    assert f"ExecStart={prefix}/bin/rankd\n" in unit
    usage = subprocess.check_output([prefix / "bin/rankd", "--help"], text=True)
    credentials = re.findall(r"^LoadCredential=rankd\.(.*)", unit, re.M)
    assert credentials == re.findall(r"--(\S+) FILE", usage)


def compile_example(prefix, directory, name, way, package, target, others=()):
    """Links it in one of WAYS, and returns the program."""
    (directory / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(example C)\n"
        "find_package(rankd 1 REQUIRED)\nadd_executable(example $ENV{SOURCE})\n"
        "target_link_libraries(example ${LIBRARY} $ENV{OTHERS})\n"
    )
    shell(
        WAYS[way],
        directory,
        SOURCE=f"{prefix}/share/doc/rankd/examples/{name}.c",
        PACKAGE=package,
        TARGET=target,
        OTHERS=" ".join(others),
        CMAKE_GENERATOR="Ninja",
        CMAKE_PREFIX_PATH=str(prefix),
        PKG_CONFIG_PATH=str(next(prefix.glob("lib*/**/pkgconfig"))),
    )
    return directory / "example"


def compile_fm_index(prefix, directory, way):
    others = "-ldivsufsort", "-lz"
    return compile_example(prefix, directory, "fm_index", way, "rankd_store", "store", others)


@pytest.mark.parametrize("way", WAYS)
def test_a_c_client_links_and_runs(prefix, daemon, tmp_path, way):
    program = compile_example(prefix, tmp_path, "primes", way, "rankd", "rankd")
    assert shell(f"{program} {daemon.address}", tmp_path) == PRIMES


@pytest.mark.parametrize("way", WAYS)
def test_the_fm_index_links_and_counts_as_a_plain_search_does(prefix, tmp_path, rng, way):
    program = compile_fm_index(prefix, tmp_path, way)
    sequences = ["".join(rng.choice(list("ACGTacgtN"), size)) for size in (50_000, 0, 3, 9000)]
    fasta = "".join(">ACGT\n" + re.sub(".{60}", r"\g<0>\r\n", each) + "\n" for each in sequences)
    (tmp_path / "a.fa").write_text(fasta)
    patterns = ["".join(rng.choice(list("ACGT"), 1 + i % 9)) for i in range(200)]
    text = "#".join(sequences).upper()
    shell(f"{program} build index a.fa && {program} check index a.fa", tmp_path)
    assert shell(f"{program} count index {' '.join(patterns)}", tmp_path) == "".join(
        f"{pattern}\t{len(re.findall(f'(?={pattern})', text))}\n" for pattern in patterns
    )


@pytest.mark.skipif(not CHROMOSOME.exists(), reason="it needs Debian's smalt-examples")
def test_the_fm_index_on_a_human_chromosome(prefix, tmp_path):
    program = compile_fm_index(prefix, tmp_path, "pkg-config")
    shell(f"{program} build index {CHROMOSOME} && {program} check index {CHROMOSOME}", tmp_path)
    found = gzip.decompress(CHROMOSOME.read_bytes()).replace(b"\n", b"").count(b"GATTACA")
    assert shell(f"{program} count index GATTACA", tmp_path) == f"GATTACA\t{found}\n"


def test_the_log_example_follows_a_file_that_grows_and_is_truncated(prefix, daemon, tmp_path):
    log = [f"request {i} took {i * i % 977} ms\n" for i in range(30_000)]
    grown = [(log[:10_000], 1), (log[:10_000], 10_000), (log, 23_456)]
    truncated = [(log[20_000:20_100], 77), (log[500:], 9999), (log[500:600] + log, 29_000)]
    for lines, line in grown + truncated:
        (tmp_path / "app.log").write_text("".join(lines))
        assert (
            shell(
                f"{prefix}/share/doc/rankd/examples/log_line.sh app.log {line}",
                tmp_path,
                RANKD_SERVER=daemon.address,
                PATH=f"{prefix}/bin:{os.environ['PATH']}",
            )
            == lines[line - 1]
        )
    assert len(daemon.json("list")) == 1

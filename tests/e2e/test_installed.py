"""The installed tree, the examples, and the commands that the README shows."""
import os
import re
import subprocess

import pytest

from harness import BUILD, ROOT, SANITIZED, clean_environment

pytestmark = pytest.mark.skipif(SANITIZED, reason="other programs would need the sanitizers too")
PRIMES = "5761455 primes are below 100000000, and the millionth is 15485863\n"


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


def test_the_libraries_export_the_header_and_nothing_else(prefix):
    declared = set(
        re.findall(r"RANKD_API [^;(]*\b(rankd_\w+)\(", (ROOT / "include/rankd/rankd.h").read_text())
    )
    for command in "nm -D lib*/librankd.so", "nm -g lib*/librankd.a":
        assert (
            set(re.findall(r"^\w+ \w (\w+)", shell(command + " --defined-only", prefix), re.M))
            == declared
        )


def test_the_unit_names_the_installed_daemon_and_its_credentials(prefix):
    unit = (prefix / "lib/systemd/system/rankd.service").read_text()
    assert f"ExecStart={prefix}/bin/rankd\n" in unit
    credentials = re.findall(r"^LoadCredential=rankd\.(.*)", unit, re.M)
    assert credentials == ["token-file", "tls-cert", "tls-key"]


@pytest.mark.parametrize(
    "script",
    [
        "cc $SOURCE $(pkg-config --cflags --libs rankd)"
        " -Wl,-rpath,$(pkg-config --variable libdir rankd) -o primes",
        "cc $SOURCE $(pkg-config --cflags --static --libs rankd"
        " | sed s/-lrankd/-l:librankd.a/) -o primes",
        "cmake . -DLIBRARY=rankd::rankd && cmake --build .",
        "cmake . -DLIBRARY=rankd::rankd_static && cmake --build .",
    ],
)
def test_a_c_program_links_and_runs(prefix, daemon, tmp_path, script):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(primes C)\nfind_package(rankd 1 REQUIRED)\n"
        "add_executable(primes $ENV{SOURCE})\ntarget_link_libraries(primes ${LIBRARY})\n"
    )
    shell(
        script,
        tmp_path,
        SOURCE=f"{prefix}/share/doc/rankd/examples/primes.c",
        CMAKE_GENERATOR="Ninja",
        CMAKE_PREFIX_PATH=str(prefix),
        PKG_CONFIG_PATH=str(next(prefix.glob("lib*/**/pkgconfig"))),
    )
    assert shell(f"./primes {daemon.address}", tmp_path) == PRIMES


def test_the_log_example_follows_a_file_that_grows_and_is_truncated(prefix, daemon, tmp_path):
    log = [f"request {i} took {i * i % 977} ms\n" for i in range(30_000)]
    grown = [(log[:10_000], 1), (log[:10_000], 10_000), (log, 23_456)]
    truncated = [(log[20_000:20_100], 77), (log[500:], 9999), (log[500:600] + log, 29_000)]
    for lines, line in grown + truncated:
        (tmp_path / "app.log").write_text("".join(lines))
        assert (
            shell(
                f"{ROOT}/examples/log_line.sh app.log {line}",
                tmp_path,
                RANKD_SERVER=daemon.address,
                PATH=f"{prefix}/bin:{os.environ['PATH']}",
            )
            == lines[line - 1]
        )
    assert len(daemon.json("list")) == 1


def test_every_command_in_the_readme_gives_what_it_shows(tmp_path):
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / "README.md").read_text(), re.M | re.S)
    assert [kind for kind, _ in blocks] == ["sh", "console"]
    assert re.findall(r"^\S+", blocks[0][1], re.M) == [
        "scripts/demo",
        "scripts/test",
    ]  # Which runs both.

    # The session runs as shown, but on a free port.
    (tmp_path / "build").symlink_to(BUILD)
    script, expected = "trap 'kill %1; wait' EXIT\n", ""
    for line in blocks[1][1].splitlines():
        if not line.startswith("$ "):
            expected += line + "\n"
        elif line.endswith("&"):
            script += (
                line[2:-1]
                + "2>log &\nuntil RANKD_SERVER=$(grep -soP 'listening on \\K.*' log); do "
            )
            script += "kill -0 $!; sleep 0.01; done; export RANKD_SERVER\n"
        else:
            script += line[2:] + "\n"
    assert shell(script, tmp_path, RANKD_LISTEN="127.0.0.1:0") == expected

"""The daemon's options, logs and metrics."""
import datetime
import os
import re
import socket
import subprocess

import pytest

from harness import BUILD, clean_environment, reserved_port, wait_until


def rankd(*words):
    return subprocess.run(
        [BUILD / "rankd", *words], capture_output=True, text=True, env=clean_environment()
    )


def test_options_come_from_variables_and_the_command_line_wins(daemons):
    env = {
        "RANKD_THREADS": "3",
        "RANKD_MAX_SIZE": "2G",
        "RANKD_KERNEL": "portable",
        "RANKD_LOG_LEVEL": "error",
    }
    daemon = daemons("--max-size", "5M", env=env).start()
    info = daemon.json("info")
    assert (info["threads"], info["max_bytes"], info["kernel"]) == (3, 5 * 2**20, "portable")
    daemon.stop()
    assert re.fullmatch(r"\S+Z info listening on 127\.0\.0\.1:\d+\n", daemon.log())


@pytest.mark.parametrize(
    "words",
    [
        "--threads 0",
        "--max-size 1X",
        "--max-size 99999999999T",
        "--listen a:b",
        "--log-level loud",
        "--kernel z80",
        "--tls-cert x",
        "--nonsense",
        "stray",
    ],
)
def test_wrong_options_exit_2(tmp_path, words):
    done = rankd("--data", tmp_path / "data", "--listen", "127.0.0.1:0", *words.split())
    assert (
        done.returncode == 2
        and words.split()[0] in done.stderr
        and not (tmp_path / "data").exists()
    )


def test_a_taken_port_and_a_bad_directory_exit_1(daemon, daemons, tmp_path):
    second = daemons("--listen", daemon.address)
    assert second.launch() == 1 and "in use" in second.log()
    (tmp_path / "file").touch()
    third = daemons(data=tmp_path / "file")
    assert third.launch() == 1 and "Not a directory" in third.log()


def test_metrics_count_what_happened_and_pass_promtool(daemons):
    daemon = daemons("--metrics-listen", "127.0.0.1:0").start()
    daemon.run("build", 'v"}\\', "-", stdin=b"5")
    daemon.run("rank", 'v"}\\', 1, 2, 3)
    daemon.refused("rank", "missing", 1)
    page = daemon.metrics()
    subprocess.run(["promtool", "check", "metrics"], input=page, text=True, check=True)
    values = dict(line.rsplit(" ", 1) for line in page.splitlines() if line[0] != "#")
    for name, value in {
        'requests_total{command="query"}': 2,
        'errors_total{code="not_found"}': 1,
        "query_values_total": 3,
        'request_duration_seconds_bucket{command="build",le="+Inf"}': 1,
        "commit_duration_seconds_count": 1,
        "vectors": 1,
        "store_file_bytes": daemon.file_bytes(),
    }.items():
        assert float(values["rankd_" + name]) == value, name
    assert daemon.http_get("/health") == (200, "ok\n") and daemon.http_get("/other")[0] == 404


def test_idle_sockets_do_not_keep_a_health_check_out(daemons):
    daemon = daemons("--metrics-listen", "127.0.0.1:0").start()
    port, idle = daemon.metrics_port(), []
    for _ in range(10):
        idle += [socket.create_connection(("127.0.0.1", port), 5) for _ in range(20)]
        assert daemon.health() == 200


def test_the_log_has_the_time_in_utc(daemon):
    logged = datetime.datetime.strptime(daemon.log().split()[0], "%Y-%m-%dT%H:%M:%S.%f%z")
    assert abs(datetime.datetime.now(datetime.timezone.utc) - logged).total_seconds() < 600


def test_closed_standard_descriptors_do_not_become_the_stores(daemon):
    daemon.run("build", "v", "-", stdin=b"2 9")
    daemon.stop()
    with reserved_port() as port:  # It has no log in which to name one.
        daemon.address = f"127.0.0.1:{port}"
        daemon.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh", BUILD / "rankd", "--data", daemon.data],
            env=clean_environment(RANKD_LISTEN=daemon.address, **daemon.env),
        )
        wait_until(lambda: daemon.run("ping", status=None).returncode == 0)
    for fd in range(3):
        assert os.readlink(f"/proc/{daemon.process.pid}/fd/{fd}") == "/dev/null"
    assert daemon.ones("v") == (10, [2, 9])

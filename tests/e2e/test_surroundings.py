"""rankctl and librankd among closed descriptors, non-blocking pipes and silent hosts."""
import os
import socket
import subprocess
import time

import pytest

from harness import BUILD, DEADLINE, ROOT, SANITIZED, clean_environment, lines, rankctl


def with_redirection(redirection, *words):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", *words]
    return subprocess.run(
        command, capture_output=True, text=True, env=clean_environment(), timeout=DEADLINE
    )


@pytest.mark.parametrize(
    "redirection, words",
    [
        (">&-", "export v - --format positions"),
        (">&-", "rank v 3"),
        ("<&-", "build v - --replace"),
        ("<&-", "set v"),
    ],
)
def test_a_closed_stream_is_an_error_and_not_the_server(daemon, redirection, words):
    daemon.run("build", "v", "-", stdin=b"2 9")
    ctl = BUILD / "rankctl", "--timeout", "5", "--server", daemon.address
    done = with_redirection(redirection, *ctl, *words.split())
    assert done.returncode == 1 and "Bad file descriptor" in done.stderr
    assert daemon.ones("v") == (10, [2, 9])


def program_of(directory, body):
    """Compiles a main function in which `client` is connected to the first argument."""
    if SANITIZED:
        pytest.skip("the program would need the sanitizers too")
    (directory / "main.c").write_text(
        "#include <rankd/rankd.h>\n"
        "int main(int argc, char **argv) { rankd_client *client = rankd_client_new();\n"
        f"if (rankd_client_connect(client, argv[1])) return 1; {body} }}\n"
    )
    library = f"-I{ROOT}/include", f"-L{BUILD}/client", f"-Wl,-rpath,{BUILD}/client", "-lrankd"
    subprocess.run(["cc", "main.c", *library], cwd=directory, check=True)
    return directory / "a.out"


def test_the_library_keeps_its_socket_off_the_standard_descriptors(daemon, tmp_path):
    program = program_of(tmp_path, "return rankd_client_socket(client);")
    assert with_redirection(">&- 2>&-", program, daemon.address).returncode >= 3


def test_the_library_takes_only_ones_that_ascend(daemon, tmp_path):
    body = """const uint64_t ones[] = {2, 3, 9, 9};
        return rankd_upload_begin_build(client, "good", 0) || rankd_upload_run(client, true, 1) ||
            rankd_upload_ones(client, ones, 3) || rankd_upload_commit(client, 0) ||
            rankd_upload_begin_build(client, "bad", 0) ||
            rankd_upload_ones(client, ones, 4) != RANKD_INVALID ||
            rankd_upload_commit(client, 0) != RANKD_INVALID;"""
    subprocess.run([program_of(tmp_path, body), daemon.address], check=True)
    assert daemon.run("list").stdout == b"good\n" and daemon.ones("good") == (10, [0, 2, 3, 9])


@pytest.mark.parametrize("command", ["export", "select"])
def test_output_waits_for_a_non_blocking_pipe(daemon, tmp_path, command):
    text = lines(range(200_000))
    daemon.run("build", "v", "-", "--format", "positions", stdin=text)
    (tmp_path / "numbers").write_bytes(text)
    words = {"export": "export v - --format positions", "select": "select v"}[command].split()
    readable, writable = os.pipe()
    os.set_blocking(writable, False)
    with open(tmp_path / "numbers") as numbers, open(readable, "rb") as pipe:
        client = daemon.spawn(*words, stdin=numbers, stdout=writable)
        os.close(writable)
        pipe.peek()
        time.sleep(0.2)
        assert pipe.read() == text and client.wait() == 0


def test_a_hosts_second_address_is_tried_when_the_first_does_not_answer(daemon, shim):
    silent = "127.0.0.2", daemon.port
    with socket.create_server(silent, backlog=0), socket.create_connection(silent):
        done = rankctl("--server", f"two.test:{daemon.port}", "--timeout", 2, "ping", env=shim)
    assert done.stdout == b"ok\n"

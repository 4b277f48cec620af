"""The project's own scripts."""
import shutil
import subprocess
import sys

import pytest

from harness import ROOT


def test_the_tests_install_no_package_that_has_a_service():
    script = 'source "$0"; need() { echo "$@"; }; need_program() { :; }; need_for_tests'
    packages = subprocess.check_output(["bash", "-c", script, ROOT / "scripts/common.sh"]).split()
    files = subprocess.check_output(["dpkg-query", "--listfiles", *packages], text=True)
    assert len(packages) > 20 and ".service\n" not in files and "/etc/init.d/" not in files


@pytest.mark.parametrize(
    "path, included, complaint",
    [
        ("server/session/job.c", "proto/frame.h", "may not include"),
        ("server/metrics.c", "storage/db/txn.h", "may not include"),
        ("storage/write/editor.c", "storage/db/calls.h", "may not include"),
        ("storage/read/view.c", "storage/edit/step.h", "may not include"),
        ("storage/write/change.c", "storage/write/write.h", "cycle"),
    ],
)
def test_an_include_that_points_the_wrong_way_is_found(tmp_path, path, included, complaint):
    for top in "storage", "server":
        shutil.copytree(ROOT / top, tmp_path / top)
    command = [sys.executable, ROOT / "scripts/check_includes.py", tmp_path]
    subprocess.run(command, check=True)
    with open(tmp_path / path, "a") as file:
        file.write(f'#include "{included}"\n')
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and complaint in done.stderr

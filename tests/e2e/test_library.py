"""The calls of the C library that rankctl does not make."""
import subprocess

from harness import BUILD


def test_changes_and_queries_share_a_pipeline(daemon):
    subprocess.run([BUILD / "pipeline_client", daemon.address], check=True)
    assert daemon.ones("week") == (2000, list(range(0, 2000, 2)) + [1999])

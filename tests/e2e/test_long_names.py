"""Names of over 255 bytes."""
import hashlib

from harness import rankctl
from wire import Wire, build, change, endless_combine, frame, trees

STEM = "a" * 199 + "€" + "b" * 100
LONG = [STEM + "x", STEM + "y" * (4112 - len(STEM.encode())), "z" * 256]


def short_name(name):
    kept = name.encode()[:200].decode(errors="ignore")
    return f"{kept}..{hashlib.sha256(name.encode()).hexdigest()[:48]}"


def names(daemon, *prefix):
    return sorted(item["name"] for item in daemon.json("list", *prefix))


def test_every_way_to_make_a_vector_keeps_its_long_name(daemon, tmp_path):
    daemon.run("build", LONG[0], "-", "--format", "raw-lsb", stdin=b"\1" * 2**22)
    daemon.run("set", LONG[1], 8, 9, "--as-set")
    daemon.run("derive", LONG[2], f"{LONG[0]} & {LONG[1]}")
    daemon.run("rename", LONG[0], LONG[0] + "2")
    daemon.run("compact")
    expected = sorted([LONG[0] + "2", *LONG[1:]])
    assert names(daemon.restart()) == expected and daemon.ones(LONG[2]) == (2**25, [8])
    assert daemon.run("verify").stdout == b"ok\n"
    assert sorted(rankctl("--data", daemon.data, "list").stdout.decode().split()) == expected
    rankctl("--data", tmp_path / "local", "build", LONG[1], "-", stdin=b"7")
    assert rankctl("--data", tmp_path / "local", "list").stdout.decode() == LONG[1] + "\n"


def test_a_prefix_may_reach_past_the_short_name(daemon):
    for name in [*LONG, STEM[:210]]:
        daemon.run("set", name, 1, "--as-set")
    assert names(daemon, STEM[:205]) == sorted([*LONG[:2], STEM[:210]])
    assert names(daemon, STEM + "y") == [LONG[1]]
    assert daemon.json("delete", "--prefix", STEM + "y") == {"deleted": 1}
    assert names(daemon, "a") == sorted([LONG[0], STEM[:210]])


def test_pages_of_long_names_ascend_by_short_names_that_work_too(daemon):
    wire, given = Wire(daemon), [f"{STEM * 12}{number}" for number in range(300)]
    for name in given:
        wire.send(frame(**build(name.encode())))
    assert all(wire.receive().HasField("summary") for _ in given)
    page = wire.ok(list={})
    assert page.more and names(daemon) == sorted(given)
    assert [item.name.decode() for item in page.items] == sorted(map(short_name, given))[
        : len(page.items)
    ]
    wire.ok(**change("SET", page.items[0].name, [4]))
    assert daemon.ones(page.items[0].long_name.decode()) == (5, [4])


def test_a_long_name_goes_with_its_vector(daemon):
    daemon.run("set", LONG[0], 1, "--as-set")
    daemon.run("delete", short_name(LONG[0]))
    daemon.run("set", short_name(LONG[0]), 1, "--as-set")
    assert names(daemon) == [short_name(LONG[0])]


def test_a_write_by_one_name_waits_for_a_long_write_by_the_other(uncached_daemon):
    slow, quick = Wire(uncached_daemon), Wire(uncached_daemon)
    slow.ok(**trees(LONG[0].encode(), 32))
    slow.send(frame(**endless_combine(b"merged", LONG[0].encode())))
    assert uncached_daemon.is_busy()
    quick.send(frame(**change("SET", short_name(LONG[0]).encode(), [1])))
    assert uncached_daemon.is_busy() and not quick.has_reply()
    slow.reset()
    assert quick.receive().HasField("outcomes")

"""Getting several shards back: from a backup, and after etcd is lost."""
import json

import pytest
import rankd

from harness import rankctl, wait_until
from nodes import MAP
from shards import (add_shard, assert_each_is_where_it_belongs, build_small, contents,
                    fill_with_all_kinds, held_by, map_of, slots_keep_moving, start_shards)


@pytest.mark.parametrize("maker", ["rankctl", "python"])
def test_a_backup_restores_to_one_daemon_or_to_a_cluster(clusters, daemons, rng, tmp_path, maker):
    cluster, copy = clusters(), tmp_path / "copy"
    nodes = start_shards(cluster)
    fill_with_all_kinds(nodes[0], rng)
    expected = contents("--server", nodes[0].address)
    with slots_keep_moving(cluster, nodes[0]):
        wait_until(lambda: len(map_of(nodes[0]).shards) == 4)
        if maker == "rankctl":
            nodes[1].run("backup", copy)
        else:
            with rankd.Client(nodes[1].address) as client:
                client.backup(copy)
    assert "exists" in nodes[0].refused("backup", copy)
    assert "rankctl restore" in rankctl("--data", copy, "set", "v", 1, "--as-set", status=2).err

    target = (["--data", tmp_path / "one"] if maker == "rankctl"
              else ["--server", start_shards(clusters(), names="xy")[0].address])
    assert json.loads(rankctl(*target, "--json", "restore", copy).stdout) == {
        "restored": len(expected), "refused": 0}
    assert contents(*target) == expected
    assert "give --replace" in rankctl(*target, "restore", copy, status=1).err


@pytest.mark.parametrize("manifest, complaint", [
    ('{"version": 1, "slots": [{"end": 16383, "part": 1}]}', "does not give each slot"),
    ('{"version": 1, "slots": [{"end": 9, "part": 1}, {"end": 16384, "part": 2}]}', "part2"),
    ('{"version": 2, "slots": [{"end": 16384, "part": 1}]}', "later version"),
    ('{"version": 1, "slots": [', "shards.json"),
])
def test_a_backup_that_is_not_whole_restores_nothing(tmp_path, manifest, complaint):
    rankctl("--data", tmp_path / "copy/part1", "set", "v", 1, "--as-set")
    (tmp_path / "copy/shards.json").write_text(manifest)
    done = rankctl("--data", tmp_path / "new", "restore", tmp_path / "copy", status=1)
    assert complaint in done.err and not (tmp_path / "new").exists()


@pytest.mark.parametrize("maker", ["rankctl", "python"])
def test_a_stale_backup_by_an_old_map_ends_with_an_error(cluster, tmp_path, maker):
    """As when etcd goes down in the middle of a move."""
    nodes, copy = [add_shard(cluster, name)[0] for name in "ab"], tmp_path / "copy"

    def saved_map():
        value = cluster.etcd.value(MAP)
        wait_until(lambda: all((node.data / "map").read_bytes() == value for node in nodes))
        return value

    nodes[0].run("cluster", "rebalance")
    old_map = saved_map()
    nodes += add_shard(cluster, "c")
    nodes[0].run("cluster", "rebalance")
    saved_map()
    for node in nodes:
        held_by(node)  # It has then applied all of its log.
    cluster.etcd.kill()
    nodes[0].kill()
    (nodes[0].data / "map").write_bytes(old_map)
    nodes[0].start()
    if maker == "rankctl":
        assert "another node" in nodes[0].run("--stale", "backup", copy, status=3).err
    else:
        with rankd.Client(nodes[0].address, stale=True) as client:
            with pytest.raises(rankd.UnavailableError, match="another node"):
                client.backup(copy)
    assert list(copy.glob("*")) == []
    cluster.etcd.start()
    nodes[0].ready().run("--stale", "backup", copy)


def test_the_shards_are_brought_together_again_after_etcd_is_lost(cluster):
    """The steps of docs/shards.md."""
    nodes, names = start_shards(cluster), [b"v%d" % number for number in range(30)]
    build_small(nodes[0], names)
    expected = nodes[0].json("list")
    assert all(map(held_by, nodes))
    for node in nodes:
        node.stop()
    cluster.etcd.empty()
    seed, others = nodes[1], [nodes[0], nodes[2]]

    (seed.data / "replica").unlink()
    seed.start().ready()
    assert 'has no shard "a"' in others[0].halts()
    directories = [node.data.rename(node.data.with_suffix(".old")) for node in others]
    for node in others:
        node.start().ready()
    seed.run("cluster", "rebalance")
    for directory in directories:
        seed.run("restore", directory)
    assert others[0].json("list") == expected
    assert_each_is_where_it_belongs(nodes, names)


def test_a_new_log_may_give_its_shard_another_name(cluster):
    """Also if the node ends before it has replaced its copy of the old map."""
    old, = add_shard(cluster, "a")
    old.run("set", "v", 1, "--as-set")
    wait_until((old.data / "map").exists)
    old.stop()
    old_map = (old.data / "map").read_bytes()
    cluster.etcd.empty()
    (old.data / "replica").unlink()
    old.options += "--shard", "b"
    old.start().ready().stop()
    (old.data / "map").write_bytes(old_map)
    assert old.start().ready().ones("v") == (2, [1])

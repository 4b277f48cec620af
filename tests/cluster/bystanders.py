"""Vectors that nobody changes, and that must come through all moves as they are."""
import random

import rankd

PREFIX = "bystander/"


class Bystanders:
    """The i-th small one has a one at i. They must be made while there is one shard."""

    def __init__(self, addresses, count, token=None):
        self.settings = {"server": addresses, "token": token, "as_set": True}
        self.small = [f"{PREFIX}small/{number}" for number in range(count)]
        self.large = {f"{PREFIX}large/{number}": random.Random(number).randbytes(1 << 20)
                      for number in range(count // 1000)}
        with rankd.Client(**self.settings) as client:
            changes = [("set", name, at) for at, name in enumerate(self.small)]
            for first in range(0, count, 250):
                client.change(changes[first:first + 250])
            for name, data in self.large.items():
                client.build(name, rankd.Packed(data))

    def check(self, report):
        """`report` is from cluster verify, whose counts include any copies that are left over."""
        with rankd.Client(**self.settings) as client:
            listed = client.list()
            assert {each.name: (each.length, each.ones) for each in listed
                    if each.name.startswith(PREFIX + "small")} == {
                name: (at + 1, 1) for at, name in enumerate(self.small)}
            for name, data in self.large.items():
                assert (client.to_numpy(name) == rankd.Packed(data).to_numpy()).all()
        held = {member["shard"]: member["vectors"] for member in report["members"]}
        assert report["ok"] and sum(held.values()) == len(listed), (held, len(listed))
        return held

"""Replicas on loopback."""
import json

from harness import DEADLINE, Daemon, rankctl, wait_until
from loopback import Faults, free_port

MAP = "rankd/default/map"
SHARD = "rankd/default/shard/main/"


class Node(Daemon, Faults):
    """It keeps its ports from one start to the next."""

    def __init__(self, data, etcd_urls, *options, **settings):
        self.port, self.redis_port = free_port(), free_port()
        self.address = f"127.0.0.1:{self.port}"
        super().__init__(data, "--listen", self.address, "--etcd", ",".join(etcd_urls),
                         "--redis-listen", f"127.0.0.1:{self.redis_port}",
                         "--metrics-listen", "127.0.0.1:0", *options, **settings)

    def ready(self):
        wait_until(lambda: self.process.poll() is not None or self.health() == 200)
        assert self.process.poll() is None, self.log()
        return self

    def halts(self):
        """Its log, once it has ended by itself."""
        if not self.process:
            self.launch()
        process, self.process = self.process, None
        try:
            assert process.wait(DEADLINE) == 1, self.log()
        finally:
            process.kill()
        return self.log()

    def await_trouble(self, text):
        wait_until(lambda: text in self.http_get("/health")[1])

    def status(self):
        return self.json("cluster", "status")

    def states(self):
        return {member["address"]: member["state"] for member in self.status()["members"]}


class Cluster:
    def __init__(self, directory, etcd):
        self.directory, self.etcd = directory, etcd
        self.nodes = []

    def add(self, *options, data=None, urls=None, **settings):
        """A node that is not yet started."""
        data = data or self.directory / f"node{len(self.nodes)}"
        self.nodes.append(Node(data, urls or self.etcd.urls, *options, **settings))
        return self.nodes[-1]

    def start(self, count=3, *options):
        nodes = [self.add(*options).start() for _ in range(count)]
        self.settle()
        return nodes

    def running(self):
        return [node for node in self.nodes if node.process]

    def settle(self):
        """Waits until all that run are ready, and know that of each other."""
        for node in self.running():
            node.ready()
        for node in self.running():
            wait_until(lambda: all(node.states().get(other.address) == "serving"
                                   for other in self.running()))

    @property
    def addresses(self):
        return ",".join(node.address for node in self.nodes)

    def run(self, *words, **options):
        return rankctl("--server", self.addresses, *self.nodes[0].client_options, *words, **options)

    def assert_equal(self):
        self.settle()
        report = json.loads(self.run("--json", "cluster", "verify").stdout)
        assert report["ok"] and len(report["members"]) == len(self.running())
        return report["members"][0]

    def await_short_log(self):
        wait_until(lambda: len(self.etcd.keys(SHARD + "log/entry/")) == 1)

    def stop(self):
        try:
            for node in self.running():
                node.resume()
                node.stop()
        finally:
            for node in self.running():
                node.process.kill()
            self.etcd.kill()

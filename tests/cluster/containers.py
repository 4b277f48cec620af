"""The containers of docker/cluster/compose.yaml, and the faults that can strike them."""
import json
import os
import socket
import subprocess
from functools import partial

from harness import rankctl, wait_until

NUMBERS = 1, 2, 3  # Of etcd's members, and of the first shard's nodes.
SECOND_SHARD = "rankd4", "rankd5", "rankd6"
PEERS = "http://{}:2380"


def output(*words, check=True, **environment):
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | environment,
                          timeout=300)
    assert done.returncode == 0 or not check, done.stderr
    return done.stdout.strip() if done.returncode == 0 else None


def address_of(service):
    return f"127.0.0.1:{os.environ['RANKD_PORT_' + service.removeprefix('rankd')]}"


def route_to_published_ports():
    """The map has the containers' names. This lets Python's clients follow it on loopback."""
    look_up = socket.getaddrinfo

    def look_up_here(host, port, *rest):
        if host.startswith("rankd"):
            host, port = address_of(host).split(":")
        return look_up(host, port, *rest)

    socket.getaddrinfo = look_up_here


class Containers:
    def __init__(self, compose):
        self.compose = compose
        self.project = os.environ["COMPOSE_PROJECT_NAME"]
        self.ids = {}
        self.token = output("docker", "exec", self.id("rankd1"), "cat", "/secrets/token")
        self.nodes = [f"rankd{number}" for number in NUMBERS]
        self.addresses = [address_of(node) for node in self.nodes]
        self.redis_ports = [int(os.environ[f"RANKD_REDIS_PORT_{n}"]) for n in NUMBERS]

    def id(self, service):
        if service not in self.ids:
            self.ids[service] = output(*self.compose, "ps", "-q", service)
        return self.ids[service]

    def docker(self, *words):
        """The last word is a service."""
        output("docker", *words[:-1], self.id(words[-1]))

    def etcdctl(self, service, *words):
        return output("docker", "exec", self.id(service), "etcdctl", *words, check=False)

    def etcd_leader(self):
        for service in (f"etcd{number}" for number in NUMBERS):
            status = json.loads(self.etcdctl(service, "endpoint", "status", "-w", "json"))[0]
            if status["Status"]["leader"] == status["Status"]["header"]["member_id"]:
                return service

    def wipe(self, service):
        self.docker("rm", "--force", "--volumes", service)
        output("docker", "volume", "rm", f"{self.project}_{service}")
        del self.ids[service]

    def replace(self, service):
        """A member that has lost its data must join etcd as a new one."""
        if service.startswith("etcd"):
            other = "etcd1" if service != "etcd1" else "etcd2"
            listed = wait_until(lambda: self.etcdctl(other, "member", "list"))
            old = next(line.split(",")[0] for line in listed.splitlines() if service in line)
            wait_until(lambda: self.etcdctl(other, "member", "remove", old))
            wait_until(lambda: self.etcdctl(other, "member", "add", service, "--peer-urls",
                                            PEERS.format(service)))
        output(*self.compose, "up", "-d", "--no-deps", service, ETCD_CLUSTER_STATE="existing")

    def faults(self):
        network = f"{self.project}_etcd"
        return {
            "kill": (partial(self.docker, "kill"), partial(self.docker, "start")),
            "pause": (partial(self.docker, "pause"), partial(self.docker, "unpause")),
            "wipe": (self.wipe, self.replace),
            "cut off": (
                partial(self.docker, "network", "disconnect", network),
                lambda name: self.docker("network", "connect", "--alias", name, network, name),
            ),
        }

    def ask(self, address, *words, status=None):
        return rankctl("--server", address, "--json", *words, status=status,
                       env={"RANKD_TOKEN": self.token})

    def report(self, *words):
        return json.loads(self.ask(",".join(self.addresses), "cluster", *words, status=0).stdout)

    def add_second_shard(self):
        output(*self.compose, "up", "-d", "--no-deps", *SECOND_SHARD)
        self.nodes += SECOND_SHARD
        self.settle()

    def remove_second_shard(self):
        for node in SECOND_SHARD:
            self.docker("stop", node)
            self.wipe(node)
            self.nodes.remove(node)
        for node in SECOND_SHARD:
            self.report("forget", f"{node}:7265")
        self.settle()

    def settle(self):
        def all_serve(address):
            status = json.loads(self.ask(address, "cluster", "status").stdout or "{}")
            states = [member["state"] for member in status.get("members", [])]
            return states == ["serving"] * len(self.nodes)

        for number in NUMBERS:
            wait_until(lambda: self.etcdctl(f"etcd{number}", "endpoint", "health") is not None)
        for node in self.nodes:
            wait_until(lambda: all_serve(address_of(node)))

"""A private etcd on loopback."""
import base64
import json
import subprocess

from harness import DEADLINE, wait_until
from loopback import Faults, free_port


class Member(Faults):
    def __init__(self, etcd, name):
        self.etcd, self.name = etcd, name
        self.data = etcd.directory / name
        self.port = free_port()
        self.url = f"{etcd.scheme}://127.0.0.1:{self.port}"
        self.peer_url = f"http://127.0.0.1:{free_port()}"
        self.process = None

    def identity(self):
        peers = ",".join(f"{member.name}={member.peer_url}" for member in self.etcd.members)
        return ["--name", self.name, "--data-dir", self.data, "--initial-cluster", peers,
                "--initial-advertise-peer-urls", self.peer_url]

    def start(self):
        command = ["etcd", *self.identity(), "--listen-peer-urls", self.peer_url,
                   "--listen-client-urls", self.url, "--advertise-client-urls", self.url,
                   *self.etcd.options]
        with open(self.data.with_suffix(".log"), "ab") as log:
            self.process = subprocess.Popen(map(str, command), stderr=log)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        self.process = None

    def status(self):
        return json.loads(self.etcd.run("endpoint", "status", "-w", "json", at=self))[0]["Status"]

    def file_bytes(self):
        return (self.data / "member/snap/db").stat().st_size


class Etcd:
    def __init__(self, directory, size=1, *options, scheme="http", client_options=()):
        self.directory, self.scheme, self.client_options = directory, scheme, list(client_options)
        quick_election = ["--heartbeat-interval", 10, "--election-timeout", 100]
        self.options = [*options, *(quick_election if size == 1 else [])]
        self.members = [Member(self, f"etcd{number}") for number in range(size)]

    @property
    def urls(self):
        return [member.url for member in self.members]

    def start(self):
        for member in self.members:
            if not member.process:
                member.start()
        for member in self.members:
            wait_until(lambda: self.run("get", "any", at=member, check=False) is not None)
        return self

    def kill(self):
        for member in self.members:
            member.kill()

    def run(self, *words, at=None, check=True, stdin=b""):
        """What etcdctl prints. Without `check`, None if it has failed."""
        urls = [at.url] if at else [member.url for member in self.members if member.process]
        hurry = [] if check else ["--dial-timeout", "300ms", "--command-timeout", "300ms"]
        command = ["etcdctl", "--endpoints", ",".join(urls), *self.client_options, *hurry, *words]
        done = subprocess.run(map(str, command), input=stdin, capture_output=True, timeout=DEADLINE)
        assert done.returncode == 0 or not check, done.stderr
        return done.stdout.decode(errors="replace") if done.returncode == 0 else None

    def keys(self, prefix):
        return self.run("get", "--prefix", "--keys-only", prefix).split()

    def value(self, key):
        return base64.b64decode(json.loads(self.run("get", key, "-w", "json"))["kvs"][0]["value"])

    def leader(self):
        def leads(member):
            status = member.status()
            return status["header"]["member_id"] == status.get("leader")

        return wait_until(lambda: next(filter(leads, self.members), None))

    def save(self):
        path = self.directory / "snapshot.db"
        self.run("snapshot", "save", path, at=self.members[0])
        return path

    def restore(self, path):
        for member in self.members:
            member.wipe()
            self.run("snapshot", "restore", path, *member.identity(), at=member)
        self.start()

    def empty(self):
        for member in self.members:
            member.wipe()
        self.start()

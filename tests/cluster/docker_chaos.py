"""docker_chaos.py SECONDS CHECKER COMPOSE...: the work of scripts/chaos, on a cluster that is up.

Each fault strikes one container, except that one in ten takes etcd's quorum away. For half as long
again, a second shard then comes and goes, and the faults strike while slots move.
"""
import dataclasses
import json
import random
import subprocess
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

from bystanders import Bystanders
from containers import NUMBERS, Containers, route_to_published_ports
from harness import SEED, wait_until
from history import Workload, faults_of

OUTAGE_SECONDS_MAX = 5


def plans(chance):
    """Every kind of fault on both kinds of container, again and again."""
    while True:
        kinds = [(fault, program) for fault in ("kill", "pause", "wipe", "cut off")
                 for program in ("rankd", "etcd")]
        kinds += [("kill", "rankd"), (chance.choice(["kill", "pause", "cut off"]), "quorum")]
        chance.shuffle(kinds)
        yield from kinds


def choose_victims(containers, chance, program):
    if program == "quorum":
        return [f"etcd{number}" for number in chance.sample(NUMBERS, 2)]
    if program == "etcd" and chance.random() < 0.6:
        return [wait_until(containers.etcd_leader)]
    if program == "etcd":
        return [f"etcd{chance.choice(NUMBERS)}"]
    return [chance.choice(containers.nodes)]


def strike(containers, fault, victims, seconds):
    """Returns when it began and when it was undone."""
    begin, end = containers.faults()[fault]
    began = time.monotonic_ns()
    for victim in victims:
        begin(victim)
    time.sleep(seconds)
    for victim in victims:
        end(victim)
    containers.settle()
    time.sleep(1)
    return began, time.monotonic_ns()


def is_linearizable(checker, workload):
    history = json.dumps([dataclasses.asdict(operation) for operation in workload.operations])
    done = subprocess.run([checker], input=history, text=True)
    assert done.returncode in (0, 1), "the checker has not finished"
    return done.returncode == 0


def check_history(checker, workload):
    outcomes = [operation.outcome for operation in workload.operations]
    print(", ".join(f"{outcomes.count(kind)} {kind}" for kind in ("done", "refused", "unknown")))
    assert is_linearizable(checker, workload)
    assert faults_of(workload.operations, workload.contents()) == []


def run_fresh(containers, seconds, checker):
    chance, struck = random.Random(SEED), defaultdict(list)
    workload = Workload(containers.addresses, containers.redis_ports, seconds, containers.token)
    with workload.running():
        for fault, program in plans(chance):
            if time.monotonic() - workload.started > seconds:
                break
            victims = choose_victims(containers, chance, program)
            print(f"{time.monotonic() - workload.started:4.0f} s: {fault}", *victims, flush=True)
            struck[program, fault].append(strike(containers, fault, victims, chance.uniform(2, 9)))
    worst = 0
    for (program, fault), spans in sorted(struck.items()):
        outage = max(workload.longest_outage(*span) for span in spans)
        print(f"{program}, {fault}, {len(spans)} times: the longest outage was {outage:.1f} s")
        worst = max(worst, 0 if program == "quorum" else outage)
    check_history(checker, workload)
    return worst


def run_stale(containers, checker):
    print("The same with stale reads, in which the checker must find a fault:", flush=True)
    workload = Workload(containers.addresses, containers.redis_ports, 1, containers.token, True)
    with workload.running():
        strike(containers, "cut off", ["rankd1"], 6)
    assert not is_linearizable(checker, workload)


def strike_during(containers, chance, faults, *command):
    """The first fault kills all nodes, so that it strikes the one that moves the slots."""
    def slots_left():
        return containers.report("status").get("moving", {}).get("slots_left")

    with ThreadPoolExecutor(1) as pool:
        pool.submit(containers.ask, containers.addresses[0], "cluster", *command)
        wait_until(slots_left)
        time.sleep(chance.uniform(0, 1))
        fault, victims = "kill", containers.nodes
        while left := slots_left():
            print(f"{command[0]}, {left} slots left: {fault}", *victims, flush=True)
            strike(containers, fault, victims, chance.uniform(2, 5))
            fault, program = next(faults)
            victims = choose_victims(containers, chance, program)
    containers.report(*command)


def run_moves(containers, seconds, checker):
    chance = random.Random(SEED)
    faults = plans(chance)
    bystanders = Bystanders(containers.addresses, 20_000, containers.token)
    workload = Workload(containers.addresses, containers.redis_ports, seconds, containers.token,
                        at_once=16)
    with workload.running():
        while time.monotonic() - workload.started < seconds:
            containers.add_second_shard()
            for command in ["rebalance"], ["drain", "second"]:
                strike_during(containers, chance, faults, *command)
                print("The shards hold", bystanders.check(containers.report("verify")), flush=True)
            containers.remove_second_shard()
    check_history(checker, workload)


def main(seconds, checker, *compose):
    route_to_published_ports()
    containers = Containers(compose)
    containers.settle()
    worst = run_fresh(containers, float(seconds), checker)
    run_stale(containers, checker)
    containers.report("verify")
    print("The replicas are equal.", flush=True)
    run_moves(containers, float(seconds) / 2, checker)
    assert worst <= OUTAGE_SECONDS_MAX, "one lost container has stopped a client for too long"


if __name__ == "__main__":
    main(*sys.argv[1:])

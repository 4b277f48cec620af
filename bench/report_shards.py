"""The tables of bench/shards.py, and the model that follows from them."""
from tables import Results, row, table

REPLICAS = 3
MODELLED_SHARDS = 1, 10, 100


def forwarding(loads: Results) -> str:
    return table(
        ["Requests a second", "Direct", "Forwarded", "Ratio", "µs of the forwarder's processors"],
        (row(title, rates["direct"], rates["forwarded"], rates["forwarded"] / rates["direct"],
             rates["forwarder_us"]) for title, rates in loads.items()))


def commits(runs: list[Results]) -> str:
    return table(["Shards", "Commits a second, idle", "With writes", "ms a set"],
                 (row(str(run["shards"]), run["idle"], run["busy"], run["set_ms"]) for run in runs))


def model(runs: list[Results]) -> str:
    ceiling = max(run["busy"] for run in runs)
    idle_a_node = runs[-1]["idle"] / runs[-1]["shards"]

    def cells(shards: int) -> list[str]:
        idle = idle_a_node * REPLICAS * shards
        return row(str(shards), idle, 100 * idle / ceiling, max(ceiling - idle, 0) / shards)

    return table(["Shards of three", "Commits a second, idle", "% of this etcd",
                  "Commits a second left for each shard"], map(cells, MODELLED_SHARDS))


def moves(figures: Results) -> str:
    return table(["A third shard joins two", ""],
                 ([title, f"{value:,}"] if isinstance(value, int) else row(title, value)
                  for title, value in figures.items()))

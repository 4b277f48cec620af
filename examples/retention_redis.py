"""retention_redis.py PORT < EVENTS: what retention.py does, with Redis and redis-py."""
import sys

import redis

client = redis.Redis("127.0.0.1", int(sys.argv[1]), decode_responses=True)
for line in sys.stdin:
    day, user = line.split()
    client.setbit(f"active:{day}", int(user), 1)

days = sorted(client.scan_iter("active:*"))
for i, first in enumerate(days):
    pipeline = client.pipeline()
    for later in days[i:]:
        pipeline.bitop("AND", "both", first, later).bitcount("both")
    print(first, *pipeline.delete("both").execute()[1::2])

"""retention.py < EVENTS: daily actives and a retention table, from lines of "DAY USER_ID"."""
import sys

import rankd

client = rankd.Client()
for line in sys.stdin:
    day, user = line.split()
    client.bitmap(f"active:{day}").add(int(user))

days = [(entry.name, client.bitmap(entry.name)) for entry in client.list("active:")]
for i, (name, first) in enumerate(days):
    print(name, *client.ones(first & later for _, later in days[i:]))

"""Writes with redis-py through the Sentinels whose ports are the arguments. For each
line of input it prints the port of the node that has taken a write."""

import sys
import time

import redis

sentinel = redis.Sentinel([("127.0.0.1", int(port)) for port in sys.argv[1:]], min_other_sentinels=2)
client = sentinel.master_for("mymaster")

for key in sys.stdin:
    while True:
        try:
            client.set(key.strip(), "redis-py")
            break
        except redis.ConnectionError:  # redis-py leaves trying again to its caller
            time.sleep(0.05)
    print(client.config_get("port")["port"], flush=True)

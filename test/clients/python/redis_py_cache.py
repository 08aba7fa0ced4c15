"""redis-py's client-side caching, against the server whose port is the argument."""

import sys
import time
import unittest

import redis
from redis.cache import CacheConfig

port = int(sys.argv.pop())
writer = redis.Redis(port=port)
cached = redis.Redis(port=port, protocol=3, cache_config=CacheConfig())


class ClientSideCaching(unittest.TestCase):
    def await_value(self, read, wanted):
        deadline = time.monotonic() + 30
        while read() != wanted:
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.001)

    def test_a_hit_does_not_reach_the_server(self):
        writer.set("text", "hello")
        self.assertEqual([cached.getrange("text", 0, 1) for _ in range(20)], [b"he"] * 20)
        self.assertEqual(writer.info("commandstats")["cmdstat_getrange"]["calls"], 1)

    def test_a_write_and_a_flush_invalidate(self):
        writer.set("key", "old")
        self.assertEqual(cached.get("key"), b"old")
        writer.set("key", "new")
        self.await_value(lambda: cached.get("key"), b"new")
        writer.flushall()
        self.await_value(lambda: cached.get("key"), None)

    def test_a_field_that_expires_invalidates(self):
        writer.hset("hash", mapping={"brief": 1, "lasting": 2})
        writer.hpexpire("hash", 100, "brief")
        self.await_value(lambda: cached.hgetall("hash"), {b"lasting": b"2"})


unittest.main()

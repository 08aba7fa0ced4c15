"""The everyday work of redis-py, against the server whose port is the argument."""

import sys
import threading
import time
import unittest

import redis

client = redis.Redis(port=int(sys.argv.pop()))


class EverydayWork(unittest.TestCase):
    def test_types(self):
        self.assertTrue(client.set("text", b"a\0\r\n\xff", ex=3600))
        self.assertEqual(client.mget("text", "missing"), [b"a\0\r\n\xff", None])
        self.assertAlmostEqual(client.ttl("text"), 3600, delta=60)
        with self.assertRaisesRegex(redis.ResponseError, "^WRONGTYPE"):
            client.lpush("text", 1)
        client.hset("hash", mapping={"a": 1, "b": 2})
        self.assertEqual(client.hgetall("hash"), {b"a": b"1", b"b": b"2"})
        client.zadd("scores", {"low": float("-inf"), "high": 1.5})
        self.assertEqual(client.zrange("scores", 0, -1, withscores=True), [(b"low", float("-inf")), (b"high", 1.5)])

    def test_pipeline_and_scan(self):
        keys = [b"item:%d" % i for i in range(1000)]
        pipe = client.pipeline(transaction=False)
        for i, key in enumerate(keys):
            pipe.incrby(key, i).hset("items", key, i)
        self.assertEqual(pipe.execute()[::2], list(range(1000)))
        self.assertEqual(set(client.scan_iter("item:*")), set(keys))
        self.assertEqual(dict(client.hscan_iter("items")), {key: key[5:] for key in keys})

    def test_transactions(self):
        self.assertEqual(client.pipeline().set("balance", 1).incr("audit").execute(), [True, 1])
        with client.pipeline() as pipe:
            pipe.watch("balance")
            client.incr("balance")
            pipe.multi()
            pipe.set("balance", 0).incr("audit")
            self.assertRaises(redis.WatchError, pipe.execute)
        self.assertEqual(client.mget("balance", "audit"), [b"2", b"1"])

    def test_pubsub(self):
        with client.pubsub() as subscriber:
            subscriber.psubscribe("news.*")
            self.assertEqual(subscriber.get_message(timeout=30)["type"], "psubscribe")
            self.assertEqual(client.publish("news.today", "hello"), 1)
            self.assertEqual(
                subscriber.get_message(timeout=30),
                {"type": "pmessage", "pattern": b"news.*", "channel": b"news.today", "data": b"hello"},
            )

    def test_scripts(self):
        add = client.register_script("return redis.call('INCRBY', KEYS[1], ARGV[1])")
        self.assertEqual(add(["total"], [5]), 5)
        client.script_flush()
        self.assertEqual(add(["total"], [2], client.pipeline()).execute(), [7])

    def test_lock(self):
        with client.lock("lock", timeout=60) as lock:
            self.assertFalse(client.lock("lock").acquire(blocking=False))
            lock.extend(60)
            self.assertGreater(client.ttl("lock"), 60)
        self.assertFalse(client.exists("lock"))

    def test_blocking(self):
        def push_once_blocked():
            while client.info("clients")["blocked_clients"] == 0:
                time.sleep(0.001)
            client.rpush("jobs", "job")

        self.assertIsNone(client.blpop("jobs", timeout=0.01))
        threading.Thread(target=push_once_blocked, daemon=True).start()
        self.assertEqual(client.blpop(["urgent", "jobs"], timeout=30), (b"jobs", b"job"))

    def test_streams(self):
        client.xgroup_create("events", "group", mkstream=True)
        entry = client.xadd("events", {"f": "v"})
        self.assertEqual(
            client.xreadgroup("group", "me", {"events": ">"}, block=1000), [[b"events", [(entry, {b"f": b"v"})]]]
        )
        self.assertEqual(client.xpending("events", "group")["consumers"], [{"name": b"me", "pending": 1}])

    def test_introspection(self):
        client.set("something", 1)
        info = client.info("everything")
        self.assertEqual(info["db0"]["keys"], client.dbsize())
        self.assertGreater(info["cmdstat_set"]["calls"], 0)
        self.assertEqual(client.client_info()["id"], client.client_id())
        self.assertEqual(client.command()["get"]["arity"], 2)
        self.assertEqual(client.config_get("timeout"), {"timeout": "0"})


unittest.main()

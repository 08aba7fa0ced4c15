"""The cluster client of redis-py, against the node whose port is the argument."""

import sys
import unittest

from redis.cluster import RedisCluster

cluster = RedisCluster(host="127.0.0.1", port=int(sys.argv.pop()))


class ClusterWork(unittest.TestCase):
    def test_topology(self):
        self.assertEqual((len(cluster.get_primaries()), len(cluster.get_replicas())), (3, 3))
        self.assertEqual(len(cluster.cluster_nodes()), 6)
        self.assertEqual(cluster.cluster_info()["cluster_state"], "ok")

    def test_pipeline_and_scan(self):
        keys = [b"py:%d" % i for i in range(200)]
        pipe = cluster.pipeline()
        for key in keys:
            pipe.set(key, key)
        self.assertTrue(all(pipe.execute()))
        self.assertEqual(cluster.mget_nonatomic(keys), keys)
        self.assertCountEqual(cluster.scan_iter("py:*"), keys)

    def test_hash_tags(self):
        cluster.mset({"{py}a": 1, "{py}b": 2})
        self.assertEqual(cluster.eval("return redis.call('MGET', unpack(KEYS))", 2, "{py}a", "{py}b"), [b"1", b"2"])


unittest.main()

// The cluster client of ioredis, against the node whose port is the argument.
import assert from "node:assert/strict";
import { once } from "node:events";
import { argv } from "node:process";
import { after, test } from "node:test";
import { Cluster } from "ioredis";

function connect(options) {
  const client = new Cluster([{ host: "127.0.0.1", port: Number(argv[2]) }], options);
  opened.push(client);
  return client;
}

const opened = [];
after(() => opened.forEach((client) => client.disconnect()));
const cluster = connect();

test("keys spread over the primaries", async () => {
  const keys = Array.from({ length: 200 }, (_, i) => `io:${i}`);
  await Promise.all(keys.map((key) => cluster.set(key, key)));
  assert.deepEqual(await Promise.all(keys.map((key) => cluster.get(key))), keys);
  const shares = await Promise.all(cluster.nodes("master").map((node) => node.keys("io:*")));
  assert.equal(shares.filter((share) => share.length > 0).length, 3);
  assert.equal(shares.flat().length, keys.length);
});

test("hash tags", async () => {
  const replies = await cluster.multi().incr("{io}a").incrby("{io}b", 2).exec();
  assert.deepEqual(replies, [[null, 1], [null, 2]]);
  await assert.rejects(cluster.mget("a", "b"), /CROSSSLOT/);
});

test("sharded channels", async () => {
  const subscriber = connect({ shardedSubscribers: true });
  await once(subscriber, "ready");
  await subscriber.ssubscribe("io");
  const message = once(subscriber, "smessage");
  await cluster.spublish("io", "hello");
  assert.deepEqual((await message).slice(0, 2), ["io", "hello"]);
});

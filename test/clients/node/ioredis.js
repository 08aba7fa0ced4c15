// The everyday work of ioredis, against the server whose port is the argument.
import assert from "node:assert/strict";
import { once } from "node:events";
import { argv } from "node:process";
import { after, test } from "node:test";
import Redis from "ioredis";

const opened = [];
after(() => opened.forEach((client) => client.disconnect()));

function connect() {
  const client = new Redis(Number(argv[2]), "127.0.0.1");
  opened.push(client);
  return client;
}

const client = connect();
const results = (replies) => replies.map(([error, reply]) => error ?? reply);

test("types", async () => {
  await client.set("text", "é\r\n", "EX", 3600);
  assert.deepEqual(await client.mget("text", "missing"), ["é\r\n", null]);
  assert.ok((await client.ttl("text")) > 3500);
  await assert.rejects(client.lpush("text", "a"), /WRONGTYPE/);
  await client.hset("hash", { a: 1, b: 2 });
  assert.deepEqual(await client.hgetall("hash"), { a: "1", b: "2" });
  await client.zadd("scores", -1, "low", 1.5, "high");
  assert.deepEqual(await client.zrange("scores", 0, -1, "WITHSCORES"), ["low", "-1", "high", "1.5"]);
});

test("pipelines and scan streams", async () => {
  const keys = Array.from({ length: 1000 }, (_, i) => `item:${i}`);
  assert.deepEqual(results(await client.pipeline(keys.map((key, i) => ["incrby", key, i])).exec()), [...keys.keys()]);
  await client.sadd("items", keys);
  for (const pages of [client.scanStream({ match: "item:*" }), client.sscanStream("items")]) {
    assert.deepEqual(new Set((await pages.toArray()).flat()), new Set(keys));
  }
});

test("transactions", async () => {
  assert.deepEqual(results(await client.multi().set("balance", 1).incr("audit").exec()), ["OK", 1]);
  await client.watch("balance");
  await connect().incr("balance");
  assert.equal(await client.multi().set("balance", 0).incr("audit").exec(), null);
  assert.deepEqual(await client.mget("balance", "audit"), ["2", "1"]);
});

test("pub/sub, with a new subscription after a lost connection", async () => {
  const subscriber = connect();
  const id = await subscriber.client("ID");
  await subscriber.psubscribe("news.*");
  const first = once(subscriber, "pmessage");
  assert.equal(await client.publish("news.today", "hello"), 1);
  assert.deepEqual(await first, ["news.*", "news.today", "hello"]);

  const second = once(subscriber, "pmessage");
  const ready = once(subscriber, "ready");
  assert.equal(await client.client("KILL", "ID", id), 1);
  await ready;
  await subscriber.ping();
  assert.equal(await client.publish("news.later", "again"), 1);
  assert.deepEqual(await second, ["news.*", "news.later", "again"]);
});

test("scripts", async () => {
  client.defineCommand("add", { numberOfKeys: 1, lua: "return redis.call('INCRBY', KEYS[1], ARGV[1])" });
  assert.equal(await client.add("total", 5), 5);
  await client.script("FLUSH");
  assert.equal(await client.add("total", 2), 7);
});

test("blocking", async () => {
  const worker = connect();
  assert.equal(await worker.blpop("jobs", 0.01), null);
  const popped = worker.blpop("urgent", "jobs", 30);
  while (!(await client.info("clients")).includes("blocked_clients:1"));
  await client.rpush("jobs", "job");
  assert.deepEqual(await popped, ["jobs", "job"]);
});

test("monitor", async () => {
  const monitor = await client.monitor();
  opened.push(monitor);
  const seen = once(monitor, "monitor");
  await client.set("watched", "two words");
  assert.deepEqual((await seen)[1], ["set", "watched", "two words"]);
});

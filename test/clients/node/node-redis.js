// The everyday work of node-redis, against the server whose port is the argument.
import assert from "node:assert/strict";
import { argv } from "node:process";
import { after, test } from "node:test";
import { createClient, defineScript, WatchError } from "redis";

const url = `redis://127.0.0.1:${argv[2]}`;
const opened = [];
after(() => opened.forEach((client) => client.destroy()));

async function connect(options) {
  const client = await createClient({ url, ...options }).connect();
  opened.push(client);
  return client;
}

const client = await connect();

test("types", async () => {
  await client.set("text", "é\r\n", { expiration: { type: "EX", value: 3600 } });
  assert.deepEqual(await client.mGet(["text", "missing"]), ["é\r\n", null]);
  assert.ok((await client.ttl("text")) > 3500);
  await assert.rejects(client.lPush("text", "a"), /WRONGTYPE/);
  await client.hSet("hash", { a: 1, b: 2 });
  assert.deepEqual({ ...(await client.hGetAll("hash")) }, { a: "1", b: "2" });
  const scores = [
    { value: "low", score: -Infinity },
    { value: "high", score: 1.5 },
  ];
  await client.zAdd("scores", scores);
  assert.deepEqual(await client.zRangeWithScores("scores", 0, -1), scores);
});

test("pipelines and scan iterators", async () => {
  const keys = Array.from({ length: 1000 }, (_, i) => `item:${i}`);
  assert.deepEqual(await Promise.all(keys.map((key, i) => client.incrBy(key, i))), [...keys.keys()]);
  await client.sAdd("items", keys);
  for (const pages of [client.scanIterator({ MATCH: "item:*" }), client.sScanIterator("items")]) {
    const found = [];
    for await (const page of pages) found.push(...page);
    assert.deepEqual(new Set(found), new Set(keys));
  }
});

test("transactions", async () => {
  assert.deepEqual(await client.multi().set("balance", 1).incr("audit").exec(), ["OK", 1]);
  await client.watch("balance");
  await (await connect()).incr("balance");
  await assert.rejects(client.multi().set("balance", 0).incr("audit").exec(), WatchError);
  assert.deepEqual(await client.mGet(["balance", "audit"]), ["2", "1"]);
});

test("pub/sub", async () => {
  const subscriber = await connect();
  const heard = [];
  const listen = (message, channel) => heard.push(`${channel} ${message}`);
  await subscriber.pSubscribe("news.*", listen);
  await subscriber.sSubscribe("local", listen);
  assert.equal(await client.publish("news.today", "hello"), 1);
  assert.equal(await client.sPublish("local", "again"), 1);
  await subscriber.pUnsubscribe();
  assert.deepEqual(heard, ["news.today hello", "local again"]);
});

test("scripts", async () => {
  const add = defineScript({
    SCRIPT: "return redis.call('INCRBY', KEYS[1], ARGV[1])",
    NUMBER_OF_KEYS: 1,
    parseCommand(parser, key, amount) {
      parser.pushKey(key);
      parser.push(String(amount));
    },
  });
  const scripted = await connect({ scripts: { add } });
  assert.equal(await scripted.add("total", 5), 5);
  assert.equal(await scripted.add("total", 2), 7);
});

test("blocking", async () => {
  const worker = await connect();
  assert.equal(await worker.blPop("jobs", 0.01), null);
  const popped = worker.blPop(["urgent", "jobs"], 30);
  while (!(await client.info("clients")).includes("blocked_clients:1"));
  await client.rPush("jobs", "job");
  assert.deepEqual(await popped, { key: "jobs", element: "job" });
});

test("the client-side cache", async () => {
  const cached = await connect({ RESP: 3, clientSideCache: { maxEntries: 10 } });
  await client.set("page", "old");
  assert.equal(await cached.get("page"), "old");
  assert.equal(await cached.get("page"), "old");
  assert.equal(cached.clientSideCache.stats().hitCount, 1);
  await client.set("page", "new");
  await cached.ping();
  assert.equal(await cached.get("page"), "new");
});

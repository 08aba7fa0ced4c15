import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { UnknownOutcomeError, WriteBehind, WriteThrough } from "../src/index.js";
import { connect, eventually, kill, MemoryStore, minute, patient, serve, settle, times, urlOf, type Server } from "./harness.js";

const flags = ["--cluster-enabled", "yes", "--cluster-replicas", "2", "--replication-mode", "quorum", "--replication-ack-timeout", "20000"];

test("a cluster", async (t) => {
  const first = await serve(t, ...flags);
  const add = (count: number, seed: Server) => Promise.all(times(count, () => serve(t, ...flags, "--cluster-join", seed.address)));
  let nodes = [first, ...(await add(2, first))];
  await settle(nodes, 1);
  const darter = connect(t, urlOf([first]));

  await t.test("a replica read sees the write that it asks for", async () => {
    const cache = darter.cache<number>("prices", { ...patient, replicaReads: true });
    const store = new MemoryStore();
    const prices = new WriteThrough(cache, store, { ttlMs: minute });
    const replicas = nodes.slice(1);
    for (let i = 0; i < 30; i++) {
      await prices.set("tea", i);
      assert.equal(await prices.get("tea", { after: await cache.position("tea") }), i);
    }
    assert.equal(store.loads, 0);
    for (const replica of replicas) assert.ok((await replica.calls("get")) > 0);
    assert.ok((await first.calls("cache.get")) < 60, "the primary answered every read");

    const before = await first.calls("cache.get");
    assert.equal(await prices.get("tea", { after: (await cache.position("tea")).replace(/\d+$/, "99999999999") }), 29);
    assert.equal(await first.calls("cache.get"), before + 1, "a replica that is behind must leave the read to the primary");
  });

  const counters = times(8, (i) => ({ counter: darter.counter(`n${i}`), acknowledged: 0, unknown: 0 }));
  const store = new MemoryStore();
  const scores = new WriteBehind(darter.cache<number>("scores", patient), store, { ttlMs: minute });
  const queued: number[] = [];
  const stop = new AbortController();
  t.after(() => stop.abort());
  const repeat = async (write: (i: number) => Promise<unknown>, unknown = () => {}) => {
    for (let i = 0; !stop.signal.aborted; i++, await sleep(20)) {
      await write(i).catch((error) => (assert.ok(error instanceof UnknownOutcomeError, error), unknown()));
    }
  };
  const writing = Promise.all([
    ...counters.map((c) => repeat(() => c.counter.add().then(() => c.acknowledged++), () => c.unknown++)),
    repeat((i) => scores.set(`${i}`, i).then(() => queued.push(i))),
  ]);
  const progress = () => {
    const before = counters.map(({ acknowledged }) => acknowledged);
    return eventually("every writer goes on", () => counters.every(({ acknowledged }, i) => acknowledged > (before[i] ?? 0) + 3));
  };

  await t.test("no acknowledged write is lost in a failover and a scaling", async () => {
    await progress();
    await kill(first.process);
    await progress();
    await first.start();
    nodes = [...nodes, ...(await add(3, nodes[1] ?? first))];
    await settle(nodes, 2);
    await progress();
    stop.abort();
    await writing;
    for (const { counter, acknowledged, unknown } of counters) {
      const value = await counter.value();
      assert.ok(value >= acknowledged && value <= acknowledged + unknown, `${value} after ${acknowledged} acknowledged and ${unknown} unknown`);
    }
    void scores.drain();
    await eventually("the queue is empty", async () => (await scores.pending()) === 0);
    assert.deepEqual(queued.map((i) => store.rows.get(`${i}`)), queued);
  });

  await t.test("multi-get spans nodes", async () => {
    const keys = times(1200, (i) => `key${i}`);
    await Promise.all(keys.map((key, i) => i % 3 && darter.command(key, ["SET", key, i])));
    assert.deepEqual(await darter.getMany(keys), times(1200, (i) => (i % 3 ? `${i}` : null)));
    for (const node of nodes) assert.ok(Number(await node.ask("DBSIZE")) > 0);
    const redis = await darter.ioredis();
    assert.deepEqual(await Promise.all(times(10, (i) => redis.get(`key${3 * i + 1}`))), times(10, (i) => `${3 * i + 1}`));
  });
});

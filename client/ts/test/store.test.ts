import assert from "node:assert/strict";
import { test } from "node:test";

import { QueueFullError, WriteBehind, WriteThrough, type Store } from "../src/index.js";
import { eventually, gate, kill, MemoryStore, minute, patient, peer, single, times } from "./harness.js";

test("write-through keeps the store and the cache alike", async (t) => {
  const cache = (await single(t)).darter.cache<number>("prices", patient);
  const store = new MemoryStore();
  const prices = new WriteThrough(cache, store, { ttlMs: minute });
  await prices.set("tea", 1);
  assert.deepEqual([await prices.get("tea"), store.rows.get("tea"), store.loads], [1, 1, 0]);

  store.failures = 1;
  await assert.rejects(prices.set("tea", 2), /the store is down/);
  assert.equal(await prices.get("tea"), 1);

  const [written, slow] = [gate(), gate()];
  const lagging: Store<number> = { load: (key) => store.load(key), write: (changes) => store.write(changes).then(written.open).then(() => slow.opened) };
  const first = new WriteThrough(cache, lagging, { ttlMs: minute }).set("tea", 3);
  await written.opened;
  await prices.set("tea", 4);
  slow.open();
  await first;
  assert.equal(await prices.get("tea"), 4);

  await prices.delete("tea");
  assert.deepEqual([await prices.get("tea"), store.rows.size], [undefined, 0]);
});

test("write-behind batches and retries", async (t) => {
  const { darter, server } = await single(t);
  const store = new MemoryStore();
  const scores = new WriteBehind(darter.cache<number>("scores", patient), store, { ttlMs: minute, batch: 20, limit: 41 });
  for (let i = 0; i < 40; i++) await scores.set(`k${i % 5}`, i);
  await scores.delete("k0");
  await assert.rejects(scores.set("k1", -1), QueueFullError);
  assert.deepEqual([await scores.get("k0"), await scores.get("k1"), store.loads], [undefined, 36, 0]);

  store.failures = 3;
  const stop = new AbortController();
  const draining = scores.drain(stop.signal);
  await eventually("the queue is empty", async () => (await scores.pending()) === 0);
  stop.abort();
  await draining;
  assert.deepEqual(store.batches.map((batch) => batch.length), [5, 5, 1]);
  assert.deepEqual(Object.fromEntries(store.rows), { k1: 36, k2: 37, k3: 38, k4: 39 });
  assert.equal(await server.ask("EXISTS", "queue:{scores}:latest", "lock:{queue:scores}"), 0);
});

test("write-behind loses nothing when its process is killed", async (t) => {
  const { darter, url } = await single(t);
  const { child, line } = peer(t, "write and hang", url);
  assert.equal(await line(), "storing");
  await kill(child);
  const store = new MemoryStore();
  const scores = new WriteBehind(darter.cache<number>("scores"), store, { ttlMs: minute });
  const draining = scores.drain();
  await eventually("the queue is empty", async () => (await scores.pending()) === 0);
  await darter.close();
  await draining;
  assert.deepEqual([...store.rows], times(150, (i) => [`k${i}`, i]));
});

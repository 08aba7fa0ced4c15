import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { bytes } from "../src/index.js";
import { connect, eventually, gate, kill, minute, patient, peer, single, times } from "./harness.js";

const never = () => assert.fail("the loader was called");

test("fetch loads once and then hits", async (t) => {
  const { darter, server } = await single(t);
  const cache = darter.cache<{ id: string }>("users", patient);
  let loads = 0;
  const values = await Promise.all(times(50, () => cache.fetch("7", minute, (id) => (loads++, { id }))));
  assert.deepEqual(values, times(50, () => ({ id: "7" })));
  assert.equal(loads, 1);
  assert.deepEqual(await cache.fetch("7", minute, never), { id: "7" });
  assert.equal(await server.ask("GET", "cache:users:7"), 'v{"id":"7"}');

  await assert.rejects(cache.fetch("8", minute, () => Promise.reject(new Error("no database"))), /no database/);
  assert.notEqual(((await server.ask("CACHE.GET", "cache:users:8", 1)) as unknown[])[1], null, "a failed load gives up its lease");
  for (const garbage of ["", "x", "v{"]) {
    await server.ask("SET", "cache:users:9", garbage);
    assert.deepEqual(await cache.fetch("9", minute, (id) => ({ id })), { id: "9" });
  }
  const blobs = darter.cache("blobs", { ...patient, codec: bytes });
  await blobs.fetch("b", minute, () => Buffer.of(0xff, 0));
  assert.deepEqual(await blobs.fetch("b", minute, never), Buffer.of(0xff, 0));
});

test("fetch serves a stale value while it reloads", async (t) => {
  const cache = (await single(t)).darter.cache<string>("c", { ...patient, staleMs: minute });
  await cache.fetch("k", 1, () => "old");
  const slow = gate();
  let loads = 0;
  const fetch = () => cache.fetch("k", minute, () => (loads++, slow.opened.then(() => "new")));
  await eventually("a reload starts", async () => (assert.equal(await fetch(), "old"), loads > 0));
  assert.equal(await fetch(), "old");
  slow.open();
  await eventually("the new value is served", async () => (await fetch()) === "new");
  assert.equal(loads, 1);
});

test("fetch refreshes early and jitters the ttl", async (t) => {
  const { darter, server } = await single(t);
  const hour = 60 * minute;
  const cache = darter.cache<number>("c", { ...patient, beta: 1e9, jitter: 0.4 });
  await Promise.all(times(50, (i) => cache.fetch(`${i}`, hour, () => sleep(2, 1))));
  const lives = (await Promise.all(times(50, (i) => darter.command(`cache:c:${i}`, ["PTTL", `cache:c:${i}`])))) as number[];
  assert.ok(Math.min(...lives) > 0.58 * hour && Math.min(...lives) < 0.75 * hour && Math.max(...lives) > 0.85 * hour && Math.max(...lives) <= hour);

  assert.equal(await cache.fetch("0", hour, never), 1);
  await server.ask("PEXPIRE", "cache:c:0", hour / 4);
  await eventually("it is reloaded before it expires", async () => (await cache.fetch("0", hour, () => 2)) === 2);
});

test("fetch caches not found", async (t) => {
  const { darter, server } = await single(t);
  const cache = darter.cache<string | null>("c", patient);
  assert.equal(await cache.fetch("k", 60 * minute, () => undefined), undefined);
  assert.equal(await cache.fetch("k", 60 * minute, never), undefined);
  assert.ok(Number(await server.ask("PTTL", "cache:c:k")) <= 30_000);
  await cache.fetch("null", minute, () => null);
  assert.equal(await cache.fetch("null", minute, never), null);
});

test("fetch falls back to the loader when the cache is down", async (t) => {
  const { server, url } = await single(t);
  const errors: unknown[] = [];
  const cache = connect(t, url, { onError: (error) => errors.push(error) }).cache<string>("c", { timeLimitMs: 100, leaseMs: 200, local: {} });
  server.process.kill("SIGSTOP");
  assert.equal(await cache.fetch("k", minute, () => "frozen"), "frozen");
  await kill(server.process);
  assert.equal(await cache.fetch("k", minute, () => "dead"), "dead");
  assert.ok(errors.length >= 2);
  await server.start();
  await eventually("it caches again", async () => (await cache.fetch("k", minute, () => "back"), server.ask("EXISTS", "cache:c:k")));
});

test("a load that an invalidation overtakes is not stored", async (t) => {
  const { darter, url } = await single(t);
  const cache = darter.cache<string>("c", patient);
  const [loading, slow] = [gate(), gate()];
  const overtaken = cache.fetch("k", minute, () => (loading.open(), slow.opened.then(() => "old")));
  await loading.opened;
  await connect(t, url).cache("c").invalidate("k");
  const later = cache.fetch("k", minute, () => "new");
  slow.open();
  assert.equal(await overtaken, "old");
  assert.equal(await later, "new");
  assert.deepEqual(await cache.getMany(["k"]), ["new"]);
});

test("four processes load once per expiry", async (t) => {
  const { darter, server, url } = await single(t);
  const peers = times(4, () => peer(t, "stampede", url));
  for (const { line } of peers) assert.equal(await line(), "fetching");
  const loads = async () => Number((await darter.getMany(["loads"]))[0]);
  const before = await loads();
  await eventually("the key has expired often", async () => (await loads()) >= before + 6);
  for (const { child } of peers) child.stdin?.write("stop\n");
  for (const { line } of peers) assert.equal(await line(), "stopped");
  await eventually("the last value expires", async () => !(await server.ask("EXISTS", "cache:stampede:key")));
  assert.equal(await loads(), Number((await server.info("INFO", "stats")).expired_keys));
});

test("the local cache is bounded and follows writes", async (t) => {
  const { darter, server } = await single(t);
  const cache = darter.cache<number>("c", { ...patient, local: { maxEntries: 10 } });
  const fetch = (key: string) => cache.fetch(key, minute, () => 0);
  const keep = (key: string) => eventually("a read stays in the process", async () => {
    const before = await server.calls("cache.get");
    await fetch(key);
    return (await server.calls("cache.get")) === before;
  });
  for (let i = 0; i < 30; i++) await server.ask("SET", `cache:c:${i}`, "v1");
  await eventually("it fills", async () => (await Promise.all(times(30, (i) => fetch(`${i}`))), cache.localSize >= 10));
  assert.equal(cache.localSize, 10);

  await keep("ké");
  await server.ask("SET", "cache:c:ké", "v5", "PX", minute);
  await eventually("another's write shows", async () => (await fetch("ké")) === 5);
  await keep("ké");
  await cache.invalidate("ké");
  assert.equal(await fetch("ké"), 0);
  for (const command of [["FLUSHALL"], ["CLIENT", "KILL", "TYPE", "pubsub"]] as [string][]) {
    await keep("ké");
    await server.ask(...command);
    await eventually(`${command[0]} empties it`, () => cache.localSize === 0);
  }
});

test("copies of a hot key come and go", async (t) => {
  const { darter, server } = await single(t);
  const cache = darter.cache<string>("c", { ...patient, copies: 3, hotReads: 10 });
  const copies = async () => ((await server.ask("KEYS", "{*}cache:c:*")) as string[]).length;
  const heat = (value: string) => eventually("there are three copies", async () => {
    for (let i = 0; i < 30; i++) assert.equal(await cache.fetch("hot", minute, () => value), value);
    return (await copies()) === 3;
  });
  for (let i = 0; i < 9; i++) await cache.fetch("cold", minute, () => "x");
  assert.equal(await copies(), 0);
  await heat("old");
  await cache.invalidate("hot");
  await heat("new");
  await eventually("the copies go", async () => (await copies()) === 0);
});

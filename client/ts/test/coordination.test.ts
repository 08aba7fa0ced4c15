import assert from "node:assert/strict";
import { test } from "node:test";

import { connect, eventually, minute, peer, single, times } from "./harness.js";

test("a lock is renewed and released only by its holder", async (t) => {
  const { darter, server } = await single(t);
  const first = await darter.lock("report", 900);
  const expiry = async () => Number(await server.ask("PEXPIRETIME", "lock:{report}"));
  const firstExpiry = await expiry();
  await eventually("it is renewed", async () => (await expiry()) > firstExpiry);
  assert.equal(await darter.tryLock("report", minute), undefined);
  await assert.rejects(darter.lock("report", minute, AbortSignal.timeout(20)), { name: "TimeoutError" });

  await server.ask("DEL", "lock:{report}");
  const second = await darter.lock("report", minute);
  assert.ok(second.token > first.token);
  await eventually("the first holder learns of it", () => first.signal.aborted);
  assert.equal(await first.release(), false);
  assert.equal(await darter.tryLock("report", minute), undefined);
  assert.equal(await second.release(), true);
  assert.ok(await darter.tryLock("report", minute));
});

test("a paused holder is fenced off", async (t) => {
  const { darter, url } = await single(t);
  const { child, line } = peer(t, "hold a lock", url);
  const pausedToken = Number(await line());
  child.kill("SIGSTOP");
  const lock = await darter.lock("report", minute);
  child.stdin?.write("go on\n");
  child.kill("SIGCONT");
  assert.equal(await line(), "held false, released false");
  assert.ok(lock.token > pausedToken);
  assert.equal(await lock.release(), true);
});

test("counters batch and spread", async (t) => {
  const { darter, server, url } = await single(t);
  const spread = darter.counter("spread", { spread: 4 });
  await Promise.all(times(200, () => spread.add()));
  assert.deepEqual([await spread.value(), await server.ask("DBSIZE")], [200, 4]);

  const other = connect(t, url);
  const batched = other.counter("views", { flushMs: minute });
  await Promise.all(times(1000, () => batched.add(2)));
  await server.ask("SET", "counter:views:0", "not a number");
  await assert.rejects(batched.flush(), /not an integer/);
  await server.ask("DEL", "counter:views:0");
  await other.close();
  assert.deepEqual([await darter.counter("views").value(), await server.calls("incrby")], [2000, 202]);
  await assert.rejects(batched.add(), /closed/);

  const timed = darter.counter("timed", { flushMs: 10 });
  await timed.add(-3);
  await eventually("the timer flushes", async () => (await timed.value()) === -3);
});

test("the limiter allows a burst and then refuses", async (t) => {
  const limiter = (await single(t)).darter.limiter("api", { count: 1, periodSeconds: 3600, burst: 3 });
  const decisions = await Promise.all(times(5, () => limiter.allow("ada")));
  assert.deepEqual(decisions.map(({ allowed }) => allowed), [true, true, true, false, false]);
  assert.ok((await limiter.allow("ada")).retryAfterSeconds > 3000);
  assert.deepEqual(await limiter.allow("bob", 2), { allowed: true, remaining: 1, retryAfterSeconds: 0 });
  assert.equal((await limiter.allow("eve", 4)).retryAfterSeconds, Infinity);
});

test("dedup reports each key once", async (t) => {
  const { darter, url } = await single(t);
  const keys = times(1500, String);
  const [mine, theirs] = await Promise.all([darter.dedup("d", keys, minute), connect(t, url).dedup("d", keys, minute)]);
  assert.deepEqual(mine, theirs.map((first) => !first));
  assert.deepEqual(await darter.dedup("d", ["a", "1", "a"], minute), [true, false, false]);
  await darter.dedup("d", ["brief"], 20);
  await eventually("a key is forgotten", async () => (await darter.dedup("d", ["brief"], 20))[0]);
});

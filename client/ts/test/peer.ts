// node peer.js ROLE URL: the other process of a test. It prints what it saw, a line at a time.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";

import { Darter, WriteBehind } from "../src/index.js";
import { MemoryStore, minute, patient, times } from "./harness.js";

const [role = "", url = ""] = process.argv.slice(2);
const darter = new Darter(url);
const told = () => once(process.stdin, "data");

const roles: Record<string, () => Promise<void>> = {
  async stampede() {
    const cache = darter.cache<unknown>("stampede", { ...patient, beta: 0, jitter: 0 });
    const load = async () => {
      const count = await darter.command("loads", ["INCR", "loads"]);
      await sleep(20);
      return count;
    };
    let [stopped, fetches] = [false, 0];
    void told().then(() => (stopped = true));
    await Promise.all(times(250, async () => {
      while (!stopped) {
        await cache.fetch("key", 100, load);
        if (++fetches === 250) console.log("fetching");
        await sleep(25);
      }
    }));
    console.log("stopped");
  },

  async "write and hang"() {
    const hang = () => (console.log("storing"), new Promise<void>(() => {}));
    const scores = new WriteBehind(darter.cache<number>("scores"), { load: async () => undefined, write: hang }, { ttlMs: minute, takeoverMs: 1000 });
    for (let i = 0; i < 150; i++) await scores.set(`k${i}`, i);
    await scores.drain();
  },

  async "hold a lock"() {
    const lock = await darter.lock("report", 500);
    console.log(`${lock.token}`);
    await told();
    console.log(`held ${lock.held}, released ${await lock.release()}`);
  },

  /** Reads what the Go client has left, and leaves the same for it. */
  async "meet go"() {
    const users = darter.cache<{ name: string }>("users", { ...patient, copies: 2 });
    const store = new MemoryStore();
    const scores = new WriteBehind(darter.cache<number>("scores", patient), store, { ttlMs: minute });
    const seen = {
      user: await users.fetch("go", minute, () => ({ name: "not shared" })),
      missing: (await users.fetch("nobody", minute, () => ({ name: "not shared" }))) ?? null,
      queued: await scores.get("go"),
      lockTaken: (await darter.tryLock("go", minute)) !== undefined,
      first: await darter.dedup("events", ["go", "ts"], minute),
      allowed: (await darter.limiter("logins", { count: 1, periodSeconds: 3600 }).allow("ada")).allowed,
    };
    const stop = new AbortController();
    const draining = scores.drain(stop.signal);
    while ((await scores.pending()) > 0) await sleep(10);
    stop.abort();
    await draining;

    for (let i = 0; i < 30; i++) await users.fetch(`ts${i}`, minute, () => ({ name: "Tÿpe" }));
    await scores.set("ts", 2);
    await darter.counter("views", { spread: 4 }).add(5);
    const { token } = await darter.lock("ts", minute);
    console.log(JSON.stringify({ ...seen, stored: store.rows.get("go") }));
    console.log(`${token}`);
    console.log(`${store.batches[0]?.[0]?.version}`);
  },
};

await roles[role]?.();
await darter.close();
process.stdin.destroy();

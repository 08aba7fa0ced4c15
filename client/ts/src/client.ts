import { randomUUID } from "node:crypto";
import type { ConnectionOptions } from "node:tls";

import type { Cluster, Redis } from "ioredis";

import { Cache, type CacheOptions } from "./cache.js";
import { Counter, type CounterOptions } from "./counter.js";
import { checkInteger, describe } from "./errors.js";
import { Limiter, type Rate } from "./limiter.js";
import { Lock } from "./lock.js";
import { pipelined, Router, type Args } from "./router.js";
import { backoffMs, pause } from "./time.js";
import { parseUrl } from "./url.js";

export interface Options {
  /** For a rediss URL: authorities, a client certificate and so on. */
  tls?: ConnectionOptions;
  /** Gets the errors that no call throws, as when a fetch does without the cache. By default they are warnings, one a second at most. */
  onError?: (error: unknown) => void;
}

/** A client for one server, a cluster, a Sentinel group or a ring. It connects when it is first used. */
export class Darter {
  readonly #router: Router;
  readonly #ring: boolean;
  readonly #batched: Counter[] = [];
  readonly #underlying = new Map<string, Redis | Cluster>();

  constructor(url: string, { tls, onError = warner() }: Options = {}) {
    const target = parseUrl(url);
    if (tls && !target.tls) throw new TypeError("the tls option needs a rediss URL");
    const { username, password, db, timeoutMs } = target;
    const dialing = { username, password, db, tls: target.tls ? (tls ?? {}) : undefined, connectTimeout: timeoutMs, socketTimeout: timeoutMs };
    this.#router = new Router(target, dialing, (error) => void onError(error));
    this.#ring = target.kind === "ring";
  }

  /** Make each cache once, and keep it. */
  cache<T>(name: string, options: CacheOptions<T> = {}): Cache<T> {
    return new Cache(this.#router, checkName(name), options);
  }

  counter(name: string, options: CounterOptions = {}): Counter {
    const counter = new Counter(this.#router, checkName(name), options);
    if (options.flushMs !== undefined) this.#batched.push(counter);
    return counter;
  }

  limiter(name: string, rate: Rate): Limiter {
    return new Limiter(this.#router, checkName(name), rate);
  }

  /** Takes a lock, or returns undefined if it is held. It is freed ttlMs after this process stops renewing it. */
  async tryLock(name: string, ttlMs: number): Promise<Lock | undefined> {
    return Lock.take(this.#router, checkName(name), ttlMs);
  }

  /** Waits for a lock, until the signal aborts. */
  async lock(name: string, ttlMs: number, signal?: AbortSignal): Promise<Lock> {
    for (let attempt = 0; ; attempt++) {
      signal?.throwIfAborted();
      const lock = await this.tryLock(name, ttlMs);
      if (lock) return lock;
      await pause(backoffMs(attempt), signal);
    }
  }

  /** Says of each key whether this is the first time within ttlMs that any process has seen it. */
  async dedup(name: string, keys: readonly string[], ttlMs: number): Promise<boolean[]> {
    checkName(name);
    checkInteger("ttlMs", ttlMs);
    const batch = randomUUID();
    return pipelined(keys, async (key, i) => {
      // By its mark, a repeated command knows its own first attempt.
      const [full, mark] = [`seen:${name}:${key}`, `${batch}:${i}`];
      const old = await this.#router.send(full, ["SET", full, mark, "NX", "GET", "PX", ttlMs], { repeatable: true });
      return old === null || old === mark;
    });
  }

  /** Gets strings from whichever servers have them, in order, with null for a missing one. It is not atomic. */
  getMany(keys: readonly string[]): Promise<(string | null)[]> {
    return pipelined(keys, (key) => this.#router.send<string | null>(key, ["GET", key], { repeatable: true }));
  }

  /**
   * Sends a command to the key's primary, following moves and failovers. The connection is
   * shared: for a command that blocks or has a state, such as BLPOP or MULTI, use ioredis().
   */
  command(key: string, args: Args, options: { repeatable?: boolean } = {}): Promise<unknown> {
    return this.#router.send(key, args, options);
  }

  /** An ioredis client for all other commands, with no time limit and no resending. A ring has one for each node, so give the key. */
  async ioredis(key?: string): Promise<Redis | Cluster> {
    if (this.#ring && key === undefined) throw new TypeError("on a ring, ioredis() needs the key");
    const made = this.#ring ? undefined : this.#underlying.get("");
    if (made) return made;
    const owner = await this.#router.locate(key ?? "");
    this.#router.checkOpen();
    const id = this.#ring ? owner : "";
    let redis = this.#underlying.get(id);
    if (!redis) {
      const options = { ...this.#router.primaries.dialing, socketTimeout: undefined, autoResendUnfulfilledCommands: false };
      redis = this.#router.topology.ioredis(owner, options);
      (redis as Redis).on("error", this.#router.report);
      this.#underlying.set(id, redis);
    }
    return redis;
  }

  /** Sends what counters have batched, and closes every connection. Locks are left to expire. */
  async close(): Promise<void> {
    const flushes = await Promise.allSettled(this.#batched.splice(0).map((counter) => counter.flush()));
    this.#router.close();
    for (const redis of this.#underlying.values()) redis.disconnect();
    for (const flush of flushes) if (flush.status === "rejected") throw flush.reason;
  }
}

/** An empty name, or one that starts with a brace, would part keys that must share a hash tag. */
function checkName(name: string): string {
  if (name === "" || name.startsWith("}")) throw new TypeError(`a name must not be empty or start with "}"`);
  return name;
}

function warner(): (error: unknown) => void {
  let quietUntil = 0;
  return (error) => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + 1000;
    process.emitWarning(describe(error), "DarterWarning");
  };
}

import type { Redis } from "ioredis";
import { LRUCache } from "lru-cache";

import { checkInteger } from "./errors.js";
import { Pool } from "./pool.js";
import type { Router } from "./router.js";

export interface LocalOptions {
  /** 10,000 by default. */
  maxEntries?: number;
  /** Of keys and encoded values; 64 MB by default. */
  maxBytes?: number;
  /** A minute by default. */
  maxAgeMs?: number;
}

/** A read that may fill the local cache, unless its key is invalidated first. */
export interface Fill<T> {
  keep(value: T, bytes: number, lifeMs: number): void;
  end(): void;
}

const heartbeatMs = 1000;

/** Values in this process, which the servers' tracking keeps true. */
export class Local<T> {
  readonly #entries: LRUCache<string, { value: T; expires: number }>;
  readonly #fills = new Map<string, Set<Fill<T>>>();
  readonly #maxAgeMs: number;
  readonly #trackers: Pool;
  #version = 0;

  constructor(
    private readonly router: Router,
    prefix: string,
    { maxEntries = 10_000, maxBytes = 64 << 20, maxAgeMs = 60_000 }: LocalOptions,
  ) {
    this.#entries = new LRUCache({ max: checkInteger("maxEntries", maxEntries), maxSize: checkInteger("maxBytes", maxBytes) });
    this.#maxAgeMs = checkInteger("maxAgeMs", maxAgeMs);
    this.#trackers = new Pool(router.primaries.dialing, (redis) => this.#subscribe(redis, prefix));
    // A silent connection looks like one with nothing to invalidate, until a PING times out.
    const heartbeat = setInterval(() => {
      for (const redis of this.#trackers.connected()) redis.ping().catch(() => redis.disconnect());
    }, heartbeatMs).unref();
    router.whenClosed(() => {
      clearInterval(heartbeat);
      this.#trackers.close();
      this.#clear();
    });
  }

  async #subscribe(redis: Redis, prefix: string): Promise<void> {
    redis.once("close", () => this.#clear());
    redis.on("messageBuffer", (_channel: Buffer, keys: unknown) => {
      if (Array.isArray(keys)) for (const key of keys) this.drop(String(key));
      else this.#clear();
    });
    await redis.call("CLIENT", "TRACKING", "ON", "REDIRECT", await redis.client("ID"), "BCAST", "PREFIX", prefix);
    await redis.subscribe("__redis__:invalidate");
  }

  get size(): number {
    return this.#entries.size;
  }

  get(key: string): { value: T } | undefined {
    this.#followTopology();
    const entry = this.#entries.get(key);
    return entry && performance.now() < entry.expires ? entry : undefined;
  }

  /** Is called before the key is read from its owner, if that is known and can be tracked. */
  async begin(key: string): Promise<Fill<T> | undefined> {
    this.#followTopology();
    const version = this.#version;
    const owner = this.router.topology.owner(key);
    const tracker = owner && (await this.#trackers.get(owner).catch(this.router.report));
    if (!tracker || tracker.status !== "ready") return undefined;

    const began = performance.now();
    const fill: Fill<T> = {
      keep: (value, bytes, lifeMs) => {
        if (lifeMs <= 0 || version !== this.router.topology.version || !this.#fills.get(key)?.has(fill)) return;
        this.#entries.set(key, { value, expires: began + Math.min(lifeMs, this.#maxAgeMs) }, { size: key.length + bytes });
      },
      end: () => {
        const fills = this.#fills.get(key);
        if (fills?.delete(fill) && fills.size === 0) this.#fills.delete(key);
      },
    };
    this.#fills.set(key, (this.#fills.get(key) ?? new Set<Fill<T>>()).add(fill));
    return fill;
  }

  drop(key: string): void {
    this.#entries.delete(key);
    this.#fills.delete(key);
  }

  #followTopology(): void {
    if (this.#version !== this.router.topology.version) this.#clear();
    this.#version = this.router.topology.version;
  }

  #clear(): void {
    this.#entries.clear();
    this.#fills.clear();
  }
}

import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";

import { Redis, type RedisOptions } from "ioredis";

import { describe, replyCode, UnavailableError } from "./errors.js";
import { splitAddress } from "./url.js";

/** What every connection of one client has in common. */
export type Dialing = Pick<RedisOptions, "username" | "password" | "db" | "connectTimeout" | "socketTimeout"> & { tls?: ConnectionOptions };

/**
 * One connection for each address. A connection never reconnects, queues or resends:
 * when it breaks, its commands fail, and the next caller gets a new one.
 */
export class Pool {
  readonly #connections = new Map<string, { redis: Redis; ready: Promise<Redis> }>();
  #closed = false;

  constructor(
    readonly dialing: Dialing,
    private readonly prepare?: (redis: Redis) => Promise<unknown>,
  ) {}

  /** Fails with the server's refusal, or else with UnavailableError. */
  get(address: string): Promise<Redis> {
    if (this.#closed) return Promise.reject(new Error("the client is closed"));
    const known = this.#connections.get(address);
    if (known && known.redis.status !== "end") return known.ready;

    const { host, port } = splitAddress(address);
    const redis = new Redis({
      ...this.dialing,
      host,
      port,
      tls: this.dialing.tls && { servername: isIP(host) ? undefined : host, ...this.dialing.tls },
      protocol: 2, // ioredis drops RESP3's invalidation pushes
      lazyConnect: true,
      retryStrategy: null,
      enableOfflineQueue: false,
      enableReadyCheck: false,
      autoResendUnfulfilledCommands: false,
      maintNotifications: "disabled",
      disconnectTimeout: 100,
    });
    const ready = this.#open(redis, address);
    this.#connections.set(address, { redis, ready });
    redis.once("end", () => {
      if (this.#connections.get(address)?.redis === redis) this.#connections.delete(address);
    });
    return ready;
  }

  async #open(redis: Redis, address: string): Promise<Redis> {
    // The cause comes as an event, and a refused SELECT as nothing else.
    let cause: unknown;
    redis.on("error", (error) => (cause ??= error));
    try {
      await redis.connect();
      if (cause) throw cause;
      await this.prepare?.(redis);
      return redis;
    } catch (error) {
      redis.disconnect();
      cause ??= error;
      throw replyCode(cause) ? cause : new UnavailableError(`cannot connect to ${address}: ${describe(cause)}`, { cause });
    }
  }

  /** The connections that are open now. */
  connected(): Redis[] {
    return [...this.#connections.values()].map(({ redis }) => redis).filter((redis) => redis.status === "ready");
  }

  close(): void {
    this.#closed = true;
    for (const { redis } of this.#connections.values()) redis.disconnect();
  }
}

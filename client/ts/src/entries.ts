import { seal, unseal, type Codec } from "./envelope.js";
import { copyKey } from "./placement.js";
import type { Args, Router } from "./router.js";
import { within } from "./time.js";

/** What a cache holds for a key. An undefined value says that the source has none. */
export interface Entry<T> {
  value: T | undefined;
  bytes: number;
}

const replicaWaitMs = 100;

const lifeOf = (pttl: number) => (pttl === -1 ? Infinity : pttl);

/** A cache's commands, on full keys. All but remove give up within the cache's time limit. */
export class Entries<T> {
  constructor(
    private readonly router: Router,
    private readonly codec: Codec<T>,
    private readonly settings: { leaseMs: number; timeLimitMs: number; copies: number },
  ) {}

  #send<R>(key: string, args: Args): Promise<R> {
    const { timeLimitMs } = this.settings;
    return within(timeLimitMs, this.router.sendRaw<R>(key, args, { repeatable: true, retryMs: timeLimitMs }));
  }

  #open(envelope: Buffer | null): Entry<T> | undefined {
    if (!envelope) return undefined;
    try {
      return { value: unseal(this.codec, envelope), bytes: envelope.length };
    } catch (error) {
      this.router.report(error);
      return undefined;
    }
  }

  async get(key: string): Promise<Entry<T> | undefined> {
    return this.#open(await this.#send<Buffer | null>(key, ["GET", key]));
  }

  /** Milliseconds until the key expires; negative if it is missing. */
  async life(key: string): Promise<number> {
    return lifeOf(await this.#send(key, ["PTTL", key]));
  }

  /** Gets the entry, a lease on loading it, both or neither. An entry that does not decode is deleted. */
  async lease(key: string, refreshMs = 0): Promise<{ entry?: Entry<T>; token?: Buffer }> {
    const refresh = refreshMs > 0 ? ["REFRESH", refreshMs] : [];
    const [envelope, token] = await this.#send<[Buffer | null, Buffer | null]>(key, ["CACHE.GET", key, this.settings.leaseMs, ...refresh]);
    const entry = this.#open(envelope);
    if (entry || !envelope) return { entry, token: token ?? undefined };
    await this.release(key);
    return {};
  }

  /** Says whether the lease still held. */
  async store(key: string, token: Buffer, value: T | undefined, lifeMs: number): Promise<boolean> {
    return (await this.#send(key, ["CACHE.SET", key, token, seal(this.codec, value), "PX", lifeMs])) === 1;
  }

  /** Ends the key's lease, so that a waiter gets the next. */
  async release(key: string): Promise<void> {
    await this.#send(key, ["DEL", key]);
  }

  /** Reads from a replica, unless it is behind the position or the entry has no more than minLifeMs left. */
  async fromReplica(key: string, after: string | undefined, minLifeMs: number): Promise<Entry<T> | undefined> {
    const read = this.router.tryReplica(key, (redis) =>
      Promise.all([after === undefined ? 1 : redis.call("REPL.WAIT", after, replicaWaitMs), redis.getBuffer(key), redis.pttl(key)]),
    );
    const [reached, envelope = null, lifeMs = 0] = (await within(this.settings.timeLimitMs, read).catch(() => undefined)) ?? [];
    return reached === 1 && lifeOf(lifeMs) > minLifeMs ? this.#open(envelope) : undefined;
  }

  async remove(key: string): Promise<void> {
    await this.router.send(key, ["DEL", key], { repeatable: true });
  }

  /** Comes after the key itself has changed, or a copy could be filled from its old value. */
  async removeCopies(key: string): Promise<void> {
    await Promise.all(Array.from({ length: this.settings.copies }, (_, i) => this.remove(copyKey(key, i + 1))));
  }
}

import type { Cache, ReadOptions } from "./cache.js";
import { seal, unseal } from "./envelope.js";
import { checkInteger, QueueFullError } from "./errors.js";
import { Lock } from "./lock.js";
import { pipelined, type Policy } from "./router.js";
import * as scripts from "./scripts.js";
import type { Change, Store } from "./store.js";
import { backoffMs, maxTimerMs, pause } from "./time.js";

export interface WriteBehindOptions {
  ttlMs: number;
  /** The most changes that the store gets at once; 100 by default. */
  batch?: number;
  /** The most changes that may wait; a million by default. */
  limit?: number;
  /** How long after a drainer's death another takes over; 10 s by default. */
  takeoverMs?: number;
}

type Queued = [id: Buffer, fields: [k: Buffer, key: Buffer, v: Buffer, envelope: Buffer]];

const idleMs = 100;
const repeatable = { pinned: true, repeatable: true };

/** Queues writes in a stream on the server, from which one process at a time takes them to the store. */
export class WriteBehind<T> {
  readonly #queue: string;
  readonly #options: Required<WriteBehindOptions>;

  constructor(
    private readonly cache: Cache<T>,
    private readonly store: Store<T>,
    { ttlMs, batch = 100, limit = 1_000_000, takeoverMs = 10_000 }: WriteBehindOptions,
  ) {
    this.#queue = `queue:{${cache.name}}`;
    this.#options = {
      ttlMs: checkInteger("ttlMs", ttlMs),
      batch: checkInteger("batch", batch, 1, 10_000),
      limit: checkInteger("limit", limit),
      takeoverMs: checkInteger("takeoverMs", takeoverMs, 1, maxTimerMs),
    };
  }

  /** Sees queued writes too. While the queue cannot be reached, it fails, since the store may be behind. */
  get(key: string, options?: ReadOptions): Promise<T | undefined> {
    return this.cache.fetch(key, this.#options.ttlMs, () => this.#load(key), options);
  }

  async #load(key: string): Promise<T | undefined> {
    const queued = await this.#eval<Buffer | null>(scripts.queued, [key], repeatable);
    return queued ? unseal(this.cache.codec, queued) : this.store.load(key);
  }

  /** Returns once the change is in the queue. */
  set(key: string, value: T): Promise<void> {
    return this.#enqueue(key, value);
  }

  delete(key: string): Promise<void> {
    return this.#enqueue(key, undefined);
  }

  async #enqueue(key: string, value: T | undefined): Promise<void> {
    const { limit } = this.#options;
    const id = await this.#eval(scripts.enqueue, [key, seal(this.cache.codec, value), limit]);
    if (id === null) throw new QueueFullError(`the queue of ${this.cache.name} holds its limit of ${limit} changes`);
    await this.cache.invalidate(key);
  }

  /** The number of changes that the store does not have yet. */
  pending(): Promise<number> {
    return this.cache.router.send(this.#queue, ["XLEN", this.#queue], repeatable);
  }

  /** Takes changes to the store, or waits its turn to, until the signal aborts or the client closes. It retries every failure. */
  async drain(signal?: AbortSignal): Promise<void> {
    const { router, name } = this.cache;
    let lock: Lock | undefined;
    for (let failures = 0; !signal?.aborted && !router.closed; ) {
      try {
        if (!lock?.held) lock = await Lock.take(router, `queue:${name}`, this.#options.takeoverMs);
        if (!lock || !(await this.#storeBatch(lock))) await pause(idleMs, signal);
        failures = 0;
      } catch (error) {
        if (!router.closed) router.report(error);
        await pause(backoffMs(failures++), signal);
      }
    }
    if (!router.closed) await lock?.release().catch(router.report);
  }

  /** Entries leave the queue only once the store has them. */
  async #storeBatch(lock: Lock): Promise<boolean> {
    const { router, codec } = this.cache;
    const batch = await router.sendRaw<Queued[]>(this.#queue, ["XRANGE", this.#queue, "-", "+", "COUNT", this.#options.batch], repeatable);
    if (batch.length === 0 || !lock.held) return false;
    const latest = new Map<string, Change<T>>();
    for (const [id, [, key, , envelope]] of batch) {
      const [ms = 0n, sequence = 0n] = String(id).split("-").map(BigInt);
      // Deleting first keeps the changes in the order of their versions.
      latest.delete(String(key));
      latest.set(String(key), { key: String(key), value: unseal(codec, envelope), version: ms * 1_000_000n + sequence });
    }
    await this.store.write([...latest.values()]);
    await pipelined([...latest.keys()], (key) => this.cache.invalidate(key));
    await this.#eval(scripts.acknowledge, batch.map(([id]) => id), repeatable);
    return true;
  }

  #eval<R>(script: string, args: (string | Buffer | number)[], policy?: Policy): Promise<R> {
    return this.cache.router.sendRaw(this.#queue, ["EVAL", script, 2, this.#queue, `${this.#queue}:latest`, ...args], { ...policy, pinned: true });
  }
}

import { Entries, type Entry } from "./entries.js";
import { json, type Codec } from "./envelope.js";
import { checkInteger, UnavailableError } from "./errors.js";
import { Flights, moment, type Dated } from "./flights.js";
import { Heat } from "./heat.js";
import { Local, type LocalOptions } from "./local.js";
import { copyKey } from "./placement.js";
import { pipelined, type Router } from "./router.js";
import { backoffMs, maxTimerMs, pause, within } from "./time.js";

/** Gets a value from its source. Undefined means that there is none, which is cached too. */
export type Loader<T> = (key: string) => Promise<T | undefined> | T | undefined;

export interface CacheOptions<T> {
  /** JSON by default. */
  codec?: Codec<T>;
  /** How long a loader has before another may try; 5 s by default. */
  leaseMs?: number;
  /** How long past its TTL a value is served while one caller reloads it; 0 by default. */
  staleMs?: number;
  /** The share of a TTL that may be cut off at random; 0.1 by default. */
  jitter?: number;
  /** The TTL of "not found"; by default the value's, up to 30 s. */
  notFoundMs?: number;
  /** How eagerly to reload before the TTL ends, in multiples of the last load's duration; 1 by default, 0 for never. */
  beta?: number;
  /** How long to try the cache before the loader is asked instead; 1 s by default. */
  timeLimitMs?: number;
  /** Keeps values in this process too. */
  local?: LocalOptions;
  /** Reads hits from replicas, which may lag. */
  replicaReads?: boolean;
  /** Spreads the reads of a hot key over this many copies. Every process must give the same number. */
  copies?: number;
  /** The reads a second at which a key is hot; 1,000 by default. */
  hotReads?: number;
}

export interface ReadOptions {
  /** What Cache.position gave after a write. The read sees that write. */
  after?: string;
}

interface Request<T> {
  key: string;
  ttlMs: number;
  load: () => ReturnType<Loader<T>>;
}

/** cached says that the value was the key's own at asOf. */
type Found<T> = Dated<T | undefined> & { cached: boolean };

const copyLifeMs = 1000;
const maxPollMs = 50;

/** Cache-aside on the server's leases. Callers may share one value, so they must not change it. */
export class Cache<T> {
  /** @internal */
  readonly router: Router;
  /** @internal */
  readonly codec: Codec<T>;
  readonly name: string;
  readonly #settings;
  readonly #entries: Entries<T>;
  readonly #flights = new Flights<T | undefined>();
  readonly #local?: Local<T | undefined>;
  readonly #heat?: Heat;
  #lastLoadMs = 0;

  /** @internal */
  constructor(router: Router, name: string, options: CacheOptions<T>) {
    const { jitter = 0.1, beta = 1 } = options;
    if (!(jitter >= 0 && jitter < 1)) throw new RangeError(`jitter must be at least 0 and less than 1, not ${jitter}`);
    if (!(beta >= 0 && beta < Infinity)) throw new RangeError(`beta must be 0 or more, not ${beta}`);
    this.#settings = {
      jitter,
      beta,
      leaseMs: checkInteger("leaseMs", options.leaseMs ?? 5000, 1, 3_600_000),
      staleMs: checkInteger("staleMs", options.staleMs ?? 0, 0),
      notFoundMs: options.notFoundMs === undefined ? undefined : checkInteger("notFoundMs", options.notFoundMs),
      timeLimitMs: checkInteger("timeLimitMs", options.timeLimitMs ?? 1000, 1, maxTimerMs),
      copies: checkInteger("copies", options.copies ?? 0, 0, 1000),
      replicaReads: options.replicaReads ?? false,
    };
    this.router = router;
    this.name = name;
    this.codec = options.codec ?? json();
    this.#entries = new Entries(router, this.codec, this.#settings);
    if (options.copies) this.#heat = new Heat(checkInteger("hotReads", options.hotReads ?? 1000));
    if (options.local) this.#local = new Local(router, this.#fullKey(""), options.local);
  }

  #fullKey(key: string): string {
    return `cache:${this.name}:${key}`;
  }

  /** The number of entries in the local cache. */
  get localSize(): number {
    return this.#local?.size ?? 0;
  }

  /** Returns the key's value, loading it once across all processes if it is missing. Only the loader's errors are thrown. */
  async fetch(key: string, ttlMs: number, loader: Loader<T>, { after }: ReadOptions = {}): Promise<T | undefined> {
    const request = { key: this.#fullKey(key), ttlMs: checkInteger("ttlMs", ttlMs), load: () => loader(key) };
    if (after !== undefined) return (await this.#read(request, after)).value;
    const near = this.#local?.get(request.key);
    if (near) return near.value;
    const copy = this.#heat?.read(request.key) && !this.#local ? Math.floor(Math.random() * (this.#settings.copies + 1)) : 0;
    return this.#flights.share(request.key, () => (copy ? this.#readCopy(request, copy) : this.#read(request)));
  }

  /** Returns what the primaries hold for the keys, in order, and loads nothing. */
  getMany(keys: readonly string[]): Promise<(T | undefined)[]> {
    return pipelined(keys, async (key) => (await this.#entries.get(this.#fullKey(key)))?.value);
  }

  /** Call it after changing the source. No load that began earlier will be stored. */
  async invalidate(key: string): Promise<void> {
    try {
      await this.#entries.remove(this.#fullKey(key));
    } finally {
      this.#forget(this.#fullKey(key));
    }
    await this.#entries.removeCopies(this.#fullKey(key));
  }

  /** Marks the writes that the key's primary has taken so far, for a later read in any process. */
  async position(key: string): Promise<string> {
    const full = this.#fullKey(key);
    // EXISTS is refused by a node that is no longer the key's primary.
    const [, position] = await this.router.run(full, (redis) => Promise.all([redis.exists(full), redis.call("REPL.POSITION")]), { repeatable: true });
    return position as string;
  }

  /**
   * Runs write under the key's lease, and caches the value unless another write came between.
   * @internal
   */
  async replace(key: string, value: T | undefined, ttlMs: number, write: () => Promise<void>): Promise<void> {
    const full = this.#fullKey(key);
    await this.#entries.remove(full);
    const leased = await this.#entries.lease(full).catch(this.router.report);
    try {
      await write();
    } catch (error) {
      await this.invalidate(key).catch(this.router.report);
      throw error;
    }
    const stored = leased?.token && (await this.#store(full, leased.token, value, ttlMs));
    if (!stored) return this.invalidate(key);
    this.#forget(full);
    await this.#entries.removeCopies(full);
  }

  #forget(key: string): void {
    this.#local?.drop(key);
    this.#flights.abandon(key);
  }

  async #readCopy(request: Request<T>, copy: number): Promise<Found<T>> {
    const key = copyKey(request.key, copy);
    const asOf = moment();
    const leased = await this.#entries.lease(key).catch(this.router.report);
    if (leased?.entry) return { value: leased.entry.value, asOf, cached: true };
    // A replica could put back what was just invalidated.
    const found = await (leased?.token ? this.#readPrimary(request) : this.#read(request));
    if (leased?.token && found.cached) await this.#entries.store(key, leased.token, found.value, copyLifeMs).catch(this.router.report);
    return found;
  }

  async #read(request: Request<T>, after?: string): Promise<Found<T>> {
    if (this.#settings.replicaReads && !this.#local) {
      const asOf = moment();
      const entry = await this.#entries.fromReplica(request.key, after, this.#refreshMs(request.ttlMs));
      if (entry) return { value: entry.value, asOf, cached: true };
    }
    return this.#readPrimary(request);
  }

  async #readPrimary(request: Request<T>): Promise<Found<T>> {
    // Twice a lease outlasts a loader that has died. A server that refuses writes never grants one.
    const deadline = performance.now() + 2 * this.#settings.leaseMs;
    for (let attempt = 0; performance.now() < deadline; attempt++) {
      const asOf = moment();
      const leased = await this.#lease(request).catch(this.router.report);
      if (!leased) return this.#load(request);
      const { entry, token } = leased;
      if (entry) {
        if (token) this.#load(request, token).catch(this.router.report);
        return { value: entry.value, asOf, cached: true };
      }
      if (token) {
        return this.#load(request, token).catch(async (error: unknown) => {
          await this.#entries.release(request.key).catch(this.router.report);
          throw error;
        });
      }
      await pause(backoffMs(attempt, maxPollMs));
    }
    this.router.report(new UnavailableError(`the cache ${this.name} gave neither a value nor a lease`));
    return this.#load(request);
  }

  async #lease({ key, ttlMs }: Request<T>): Promise<{ entry?: Entry<T>; token?: Buffer }> {
    const fill = this.#local && (await within(this.#settings.timeLimitMs, this.#local.begin(key)));
    try {
      const [leased, lifeMs = 0] = await Promise.all([this.#entries.lease(key, this.#refreshMs(ttlMs)), fill && this.#entries.life(key)]);
      if (leased.entry) fill?.keep(leased.entry.value, leased.entry.bytes, lifeMs - this.#settings.staleMs);
      return leased;
    } finally {
      fill?.end();
    }
  }

  async #load({ key, ttlMs, load }: Request<T>, token?: Buffer): Promise<Found<T>> {
    const began = moment();
    const beganMs = performance.now();
    const value = await load();
    this.#lastLoadMs = performance.now() - beganMs;
    // A lease that still holds shows that nothing was invalidated during the load.
    const ended = moment();
    const cached = token !== undefined && (await this.#store(key, token, value, ttlMs));
    return { value, cached, asOf: cached ? ended : began };
  }

  async #store(key: string, token: Buffer, value: T | undefined, ttlMs: number): Promise<boolean> {
    const { notFoundMs = Math.min(ttlMs, 30_000), jitter, staleMs } = this.#settings;
    const lifeMs = Math.ceil((value === undefined ? notFoundMs : ttlMs) * (1 - jitter * Math.random())) + staleMs;
    return (await this.#entries.store(key, token, value, lifeMs).catch(this.router.report)) ?? false;
  }

  /** The remaining life under which this read asks to reload. Slow loads start earlier, by chance, so that readers do not all start at once. */
  #refreshMs(ttlMs: number): number {
    const { staleMs, beta } = this.#settings;
    return staleMs + Math.floor(Math.min(ttlMs / 2, beta * this.#lastLoadMs * -Math.log(1 - Math.random())));
  }
}

import type { Cache, ReadOptions } from "./cache.js";
import { checkInteger } from "./errors.js";
import type { Store } from "./store.js";

/** Writes to a store and then to its cache. While the cache is down, reads go to the store and writes fail. */
export class WriteThrough<T> {
  readonly #ttlMs: number;

  constructor(
    private readonly cache: Cache<T>,
    private readonly store: Store<T>,
    { ttlMs }: { ttlMs: number },
  ) {
    this.#ttlMs = checkInteger("ttlMs", ttlMs);
  }

  get(key: string, options?: ReadOptions): Promise<T | undefined> {
    return this.cache.fetch(key, this.#ttlMs, () => this.store.load(key), options);
  }

  set(key: string, value: T): Promise<void> {
    return this.#write(key, value);
  }

  delete(key: string): Promise<void> {
    return this.#write(key, undefined);
  }

  #write(key: string, value: T | undefined): Promise<void> {
    return this.cache.replace(key, value, this.#ttlMs, () => this.store.write([{ key, value }]));
  }
}

/** A result, and the moment before which no invalidation can have escaped it. */
export interface Dated<T> {
  value: T;
  asOf: number;
}

let clock = 0;

/** Orders the events of this process. */
export function moment(): number {
  return ++clock;
}

/**
 * Lets the callers for one key share a call. A caller takes only a result that was
 * checked after it began, so it never gets what had been invalidated by then, in
 * whichever process. Otherwise it shares the next call, which began after it did.
 */
export class Flights<T> {
  readonly #flights = new Map<string, Promise<Dated<T>>>();

  async share(key: string, call: () => Promise<Dated<T>>): Promise<T> {
    const began = moment();
    for (;;) {
      const { value, asOf } = await (this.#flights.get(key) ?? this.#start(key, call));
      if (asOf > began) return value;
    }
  }

  #start(key: string, call: () => Promise<Dated<T>>): Promise<Dated<T>> {
    const flight = call().finally(() => {
      if (this.#flights.get(key) === flight) this.#flights.delete(key);
    });
    this.#flights.set(key, flight);
    return flight;
  }

  /** Spares later callers the wait for a call whose result they would refuse. */
  abandon(key: string): void {
    this.#flights.delete(key);
  }
}

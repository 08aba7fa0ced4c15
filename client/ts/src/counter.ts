import { checkInteger, UnknownOutcomeError } from "./errors.js";
import type { Router } from "./router.js";
import { maxTimerMs } from "./time.js";

export interface CounterOptions {
  /** The number of keys that share the increments; 1 by default. Every process must give the same. */
  spread?: number;
  /** Adds increments up in this process, and sends them this often and at close. A crash loses those not sent. */
  flushMs?: number;
}

export class Counter {
  readonly #router: Router;
  readonly #name: string;
  readonly #spread: number;
  readonly #batched: boolean;
  #unsent = 0;
  #flushing: Promise<void> | undefined;

  /** @internal */
  constructor(router: Router, name: string, { spread = 1, flushMs }: CounterOptions) {
    this.#router = router;
    this.#name = name;
    this.#spread = checkInteger("spread", spread, 1, 1000);
    this.#batched = flushMs !== undefined;
    if (flushMs === undefined) return;
    const timer = setInterval(() => {
      if (!this.#flushing) this.flush().catch(router.report);
    }, checkInteger("flushMs", flushMs, 1, maxTimerMs)).unref();
    router.whenClosed(() => clearInterval(timer));
  }

  async add(delta = 1): Promise<void> {
    checkInteger("delta", delta, Number.MIN_SAFE_INTEGER);
    this.#router.checkOpen();
    if (this.#batched) this.#unsent += delta;
    else await this.#send(delta);
  }

  /** Sends what has been added. What did not run is kept; what may have run is not sent again. */
  async flush(): Promise<void> {
    while (this.#flushing) await this.#flushing.catch(() => undefined);
    const delta = this.#unsent;
    if (delta === 0) return;
    this.#unsent = 0;
    this.#flushing = this.#send(delta)
      .catch((error: unknown) => {
        if (!(error instanceof UnknownOutcomeError)) this.#unsent += delta;
        throw error;
      })
      .finally(() => (this.#flushing = undefined));
    await this.#flushing;
  }

  /** The sum on the servers, without increments that have not been sent. */
  async value(): Promise<number> {
    const keys = Array.from({ length: this.#spread }, (_, i) => this.#key(i));
    const parts = await Promise.all(keys.map((key) => this.#router.send<string | null>(key, ["GET", key], { repeatable: true, pinned: true })));
    return parts.reduce((sum, part) => sum + Number(part), 0);
  }

  async #send(delta: number): Promise<void> {
    const key = this.#key(Math.floor(Math.random() * this.#spread));
    await this.#router.send(key, ["INCRBY", key, delta], { pinned: true });
  }

  #key(part: number): string {
    return `counter:${this.#name}:${part}`;
  }
}

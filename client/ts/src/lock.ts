import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";

import { checkInteger } from "./errors.js";
import type { Router } from "./router.js";
import * as scripts from "./scripts.js";
import { maxTimerMs } from "./time.js";

const policy = { pinned: true, repeatable: true };

/** A lock that renews itself until it is released or lost. */
export class Lock {
  /** Greater than that of every earlier holder. Have the guarded resource refuse a lower one than it has seen. */
  readonly token: number;
  readonly #ended = new AbortController();
  readonly #router: Router;
  readonly #key: string;
  readonly #owner: string;
  #deadline = 0;
  #expiry: NodeJS.Timeout | undefined;

  private constructor(router: Router, key: string, owner: string, token: number) {
    this.#router = router;
    this.#key = key;
    this.#owner = owner;
    this.token = token;
  }

  /** @internal */
  static async take(router: Router, name: string, ttlMs: number): Promise<Lock | undefined> {
    checkInteger("ttlMs", ttlMs, 1, maxTimerMs);
    const key = `lock:{${name}}`;
    const owner = randomUUID();
    let sent = 0;
    const token = await router.run(key, (redis) => {
      sent = performance.now();
      return redis.eval(scripts.lock, 2, key, `${key}:fence`, owner, ttlMs) as Promise<number>;
    }, policy);
    if (token === 0) return undefined;
    const lock = new Lock(router, key, owner, token);
    lock.#holdUntil(sent + ttlMs);
    void lock.#renew(ttlMs);
    return lock;
  }

  /** Aborts when the lock is lost or released. */
  get signal(): AbortSignal {
    return this.#ended.signal;
  }

  /** Reads the clock, so it is right even before the timers have run after a pause. */
  get held(): boolean {
    if (performance.now() >= this.#deadline) this.#end("lost: it expired");
    return !this.signal.aborted;
  }

  /** Frees the lock unless it has passed to another, and says whether it was held until now. */
  async release(): Promise<boolean> {
    const held = this.held;
    this.#end("released");
    let attempts = 0;
    const deleted = await this.#router.run(this.#key, (redis) => (attempts++, redis.call("DELIFEQ", this.#key, this.#owner)), policy);
    // An attempt whose reply was lost may have deleted it.
    return held && (deleted === 1 || attempts > 1);
  }

  async #renew(ttlMs: number): Promise<void> {
    for (;;) {
      await sleep(ttlMs / 3, undefined, { signal: this.signal, ref: false }).catch(() => undefined);
      if (this.#router.closed) this.#end("lost: the client is closed");
      if (!this.held) return;
      const sent = performance.now();
      const reply = await this.#router
        .send(this.#key, ["SET", this.#key, this.#owner, "IFEQ", this.#owner, "PX", ttlMs], { ...policy, retryMs: this.#deadline - sent })
        .catch(this.#router.report);
      if (reply === null) this.#end("lost");
      else if (reply && this.held) this.#holdUntil(sent + ttlMs);
    }
  }

  /** The time counts from when a command was sent, so it never ends after the server's. */
  #holdUntil(deadline: number): void {
    this.#deadline = deadline;
    clearTimeout(this.#expiry);
    this.#expiry = setTimeout(() => this.#end("lost: it expired"), Math.max(0, deadline - performance.now())).unref();
  }

  #end(how: string): void {
    clearTimeout(this.#expiry);
    if (!this.signal.aborted) this.#ended.abort(new Error(`${this.#key} was ${how}`));
  }
}

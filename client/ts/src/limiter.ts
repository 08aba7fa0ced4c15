import { checkInteger } from "./errors.js";
import type { Router } from "./router.js";

/** count actions in each period, and up to burst at once. */
export interface Rate {
  count: number;
  periodSeconds: number;
  /** count by default. */
  burst?: number;
}

export interface Decision {
  allowed: boolean;
  remaining: number;
  /** 0 if allowed, and Infinity if more than the burst was asked for. */
  retryAfterSeconds: number;
}

export class Limiter {
  readonly #router: Router;
  readonly #name: string;
  readonly #rate: number[];

  /** @internal */
  constructor(router: Router, name: string, { count, periodSeconds, burst = count }: Rate) {
    this.#router = router;
    this.#name = name;
    checkInteger("count", count);
    this.#rate = [checkInteger("burst", burst) - 1, count, checkInteger("periodSeconds", periodSeconds)];
  }

  async allow(key: string, actions = 1): Promise<Decision> {
    const full = `limit:${this.#name}:${key}`;
    const [limited, , remaining, retry] = await this.#router.send<[number, number, number, number]>(full, [
      "CL.THROTTLE", full, ...this.#rate, checkInteger("actions", actions, 0),
    ]);
    if (!limited) return { allowed: true, remaining, retryAfterSeconds: 0 };
    return { allowed: false, remaining, retryAfterSeconds: retry < 0 ? Infinity : retry };
  }
}

import { setTimeout as sleep } from "node:timers/promises";

import { UnavailableError } from "./errors.js";

/** A timer that is set for longer fires at once. */
export const maxTimerMs = 2 ** 31 - 1;

/** Sleeps, but ends early and quietly if the signal aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => undefined);
}

export function backoffMs(attempt: number, capMs = 500): number {
  return Math.random() * Math.min(capMs, 10 * 2 ** attempt);
}

/** Stops waiting for work after a time. The work itself goes on. */
export async function within<T>(ms: number, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new UnavailableError(`no answer within ${ms} ms`)), ms);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

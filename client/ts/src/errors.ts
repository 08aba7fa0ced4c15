/** No server took the command in time. Unless it was one that is safe to repeat, it has not run. */
export class UnavailableError extends Error {
  override name = "UnavailableError";
}

/** The command may or may not have run, and was not sent again. */
export class UnknownOutcomeError extends Error {
  override name = "UnknownOutcomeError";
}

/** The write-behind queue is at its limit, and the write was not taken. */
export class QueueFullError extends Error {
  override name = "QueueFullError";
}

/** The first word of a server's error, or undefined for any other failure. */
export function replyCode(error: unknown): string | undefined {
  return error instanceof Error && error.name === "ReplyError" ? error.message.split(" ")[0] : undefined;
}

export function describe(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function checkInteger(name: string, value: number, min = 1, max = Number.MAX_SAFE_INTEGER): number {
  if (!Number.isInteger(value) || value < min || value > max) {
    throw new RangeError(`${name} must be an integer from ${min} to ${max}, not ${value}`);
  }
  return value;
}

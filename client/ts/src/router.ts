import type { Redis } from "ioredis";

import { describe, replyCode, UnavailableError, UnknownOutcomeError } from "./errors.js";
import { Pool, type Dialing } from "./pool.js";
import { backoffMs, pause, within } from "./time.js";
import { Ring } from "./topology/ring.js";
import { Sentinel } from "./topology/sentinel.js";
import { Slots } from "./topology/slots.js";
import type { Topology } from "./topology/topology.js";
import { joinAddress, type Target } from "./url.js";

export type Args = [name: string, ...args: (string | Buffer | number)[]];

export interface Policy {
  /** Running it twice does no harm, so it is sent again when its outcome is unknown. */
  repeatable?: boolean;
  /** On a ring, it fails rather than go to another node. */
  pinned?: boolean;
  /** In place of the URL's retry_ms. */
  retryMs?: number;
}

/** The errors by which a server says that a command has not run, and may later. */
const refusals = new Set(["MOVED", "TRYAGAIN", "CLUSTERDOWN", "NOREPLICAS", "LOADING", "READONLY", "MASTERDOWN", "BUSY"]);
const refreshMs = 1000;
const maxPipeline = 1000;

/** Takes each command to its key's server, and decides whether to try again. */
export class Router {
  readonly topology: Topology;
  readonly primaries: Pool;
  readonly #replicas: Pool;
  readonly #refresher = setInterval(() => void this.#refresh().catch(() => undefined), refreshMs).unref();
  #refreshing: Promise<void> | undefined;
  readonly #endings: (() => void)[] = [];
  #closed = false;

  constructor(
    private readonly target: Target,
    dialing: Dialing,
    /** Takes the errors that have no caller to go to. */
    readonly report: (error: unknown) => void,
  ) {
    this.primaries = new Pool(dialing);
    // Outside a cluster READONLY is refused, and not needed.
    this.#replicas = new Pool(dialing, (redis) => redis.readonly().catch(() => undefined));
    if (target.kind === "ring") this.topology = new Ring(target, this.primaries);
    else if (target.kind === "sentinel") this.topology = new Sentinel(target, dialing);
    else this.topology = new Slots(target, this.primaries);
  }

  get closed(): boolean {
    return this.#closed;
  }

  checkOpen(): void {
    if (this.#closed) throw new Error("the client is closed");
  }

  whenClosed(end: () => void): void {
    if (this.#closed) end();
    else this.#endings.push(end);
  }

  /** Sends a command whose strings come back as text. */
  send<T>(key: string, [name, ...args]: Args, policy?: Policy): Promise<T> {
    return this.run(key, (redis) => redis.call(name, args) as Promise<T>, policy);
  }

  /** Sends a command whose strings come back as bytes. */
  sendRaw<T>(key: string, [name, ...args]: Args, policy?: Policy): Promise<T> {
    return this.run(key, (redis) => redis.callBuffer(name, args) as Promise<T>, policy);
  }

  /** Runs work, which does nothing but send commands, on the key's primary. */
  async run<T>(key: string, work: (redis: Redis) => Promise<T>, policy: Policy = {}): Promise<T> {
    const deadline = performance.now() + (policy.retryMs ?? this.target.retryMs);
    for (let attempt = 0; ; attempt++) {
      this.checkOpen();
      let address: string | undefined;
      let sent = false;
      try {
        address = this.topology.owner(key, policy.pinned) ?? (await this.#discover(key));
        const redis = await this.primaries.get(address);
        if (!redis.stream.writable) throw new UnavailableError(`the connection to ${address} has closed`);
        sent = true;
        return await work(corked(redis));
      } catch (cause) {
        const code = replyCode(cause);
        const unknown = code ? code === "UNCONFIRMED" : sent;
        if (!unknown && !(code ? refusals.has(code) : cause instanceof UnavailableError)) throw cause;

        if (address) this.topology.failed(address, code && describe(cause));
        const refreshed = this.#refresh().catch(() => undefined);
        if (unknown && !policy.repeatable) throw new UnknownOutcomeError(`the command may or may not have run: ${describe(cause)}`, { cause });
        const leftMs = deadline - performance.now();
        if (leftMs <= 0) throw new UnavailableError(`no server took the command: ${describe(cause)}`, { cause });
        await Promise.all([pause(Math.min(leftMs, backoffMs(attempt))), within(leftMs, refreshed).catch(() => undefined)]);
      }
    }
  }

  /** Runs work once on some replica of the key. Undefined means that there is none, or that it failed. */
  async tryReplica<T>(key: string, work: (redis: Redis) => Promise<T>): Promise<T | undefined> {
    const replicas = this.topology.replicas(key);
    const address = replicas[Math.floor(Math.random() * replicas.length)];
    if (address === undefined) return undefined;
    return this.#replicas.get(address).then((redis) => work(corked(redis))).catch(() => undefined);
  }

  /** Waits until the key's primary answers, and returns its address. */
  async locate(key: string): Promise<string> {
    const { host = "", port = 0 } = await this.run(key, (redis) => redis.ping().then(() => redis.options), { repeatable: true });
    return joinAddress(host, port);
  }

  async #discover(key: string): Promise<string> {
    await this.#refresh().catch((cause: unknown) => {
      throw replyCode(cause) || cause instanceof TypeError ? cause : new UnavailableError(describe(cause), { cause });
    });
    const address = this.topology.owner(key);
    if (address === undefined) throw new UnavailableError("no server has the key's slot");
    return address;
  }

  #refresh(): Promise<void> {
    return (this.#refreshing ??= this.topology.refresh().finally(() => (this.#refreshing = undefined)));
  }

  close(): void {
    this.#closed = true;
    for (const end of this.#endings.splice(0)) end();
    clearInterval(this.#refresher);
    for (const part of [this.topology, this.primaries, this.#replicas]) part.close();
  }
}

/** Makes the commands of one turn of the event loop leave in one write. */
function corked(redis: Redis): Redis {
  const { stream } = redis;
  if (!stream.writableCorked) {
    stream.cork();
    process.nextTick(() => stream.uncork());
  }
  return redis;
}

/** Maps items to commands, with a bounded number in flight, and keeps their order. */
export async function pipelined<I, O>(items: readonly I[], send: (item: I, index: number) => Promise<O>): Promise<O[]> {
  const results: O[] = [];
  for (let from = 0; from < items.length; from += maxPipeline) {
    results.push(...(await Promise.all(items.slice(from, from + maxPipeline).map((item, i) => send(item, from + i)))));
  }
  return results;
}

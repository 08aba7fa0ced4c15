import { Redis } from "ioredis";

import { Placement } from "../placement.js";
import type { Pool } from "../pool.js";
import { splitAddress, type Target } from "../url.js";
import type { Topology, Underlying } from "./topology.js";

const probeMs = 1000;

/** Independent servers. One that fails is skipped until it answers a PING. */
export class Ring implements Topology {
  version = 0;
  readonly #placement: Placement;
  readonly #dead = new Set<string>();
  readonly #prober = setInterval(() => this.#dead.forEach((address) => void this.#probe(address)), probeMs).unref();

  constructor(
    target: Target,
    private readonly pool: Pool,
  ) {
    this.#placement = new Placement(target.addresses.map((name, i) => ({ name, weight: target.weights[i] ?? 1 })));
  }

  owner(key: string, pinned = false): string | undefined {
    return (pinned ? undefined : this.#placement.owner(key, this.#dead)) ?? this.#placement.owner(key);
  }

  replicas(): readonly string[] {
    return [];
  }

  failed(address: string, reply?: string): void {
    if (reply !== undefined || this.#dead.has(address)) return;
    this.#dead.add(address);
    this.version++;
  }

  async #probe(address: string): Promise<void> {
    const answer = await this.pool.get(address).then((redis) => redis.ping()).catch(() => undefined);
    if (answer && this.#dead.delete(address)) this.version++;
  }

  /** A retry never waits for a probe, since another node can take the key at once. */
  async refresh(): Promise<void> {}

  ioredis(owner: string, options: Underlying): Redis {
    return new Redis({ ...options, ...splitAddress(owner) });
  }

  close(): void {
    clearInterval(this.#prober);
  }
}

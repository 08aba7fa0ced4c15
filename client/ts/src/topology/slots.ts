import { Cluster, Command, Redis } from "ioredis";

import type { Pool } from "../pool.js";
import { joinAddress, splitAddress, type Target } from "../url.js";
import { Informants, type Topology, type Underlying } from "./topology.js";

type SlotsReply = [first: number, last: number, ...nodes: [host: string, port: number][]][];

/** A cluster, or one server that turns out not to be in one. */
export class Slots implements Topology {
  version = 0;
  #clustered: boolean | undefined;
  /** For each slot its primary, then its replicas. */
  #groups: (string[] | undefined)[] = [];
  #primaries = "";
  readonly #informants: Informants;

  constructor(
    private readonly target: Target,
    private readonly pool: Pool,
  ) {
    this.#clustered = target.kind === "cluster" || undefined;
    this.#informants = new Informants(target.addresses);
  }

  #group(key: string): readonly string[] {
    if (this.#clustered === false) return this.target.addresses;
    return this.#groups[new Command("get", [key]).getSlot() ?? 0] ?? [];
  }

  owner(key: string): string | undefined {
    return this.#group(key)[0];
  }

  replicas(key: string): readonly string[] {
    return this.#group(key).slice(1);
  }

  failed(address: string, reply?: string): void {
    const [, host, port] = /^MOVED \d+ \[?(.+?)\]?:(\d+)$/.exec(reply ?? "") ?? [];
    if (host && port) this.#informants.prefer(joinAddress(host, port));
    else this.#informants.doubt(address);
  }

  async refresh(): Promise<void> {
    this.#clustered ??= await this.#detect();
    if (!this.#clustered) return;
    const ranges = await this.#informants.ask(async (address) => {
      const reply = (await (await this.pool.get(address)).call("CLUSTER", "SLOTS")) as SlotsReply;
      const asked = splitAddress(address).host;
      return reply.map(([first, last, ...nodes]) => ({ first, last, group: nodes.map(([host, port]) => joinAddress(host || asked, port)) }));
    });
    this.#groups = new Array<undefined>(16384);
    for (const { first, last, group } of ranges) this.#groups.fill(group, first, last + 1);
    this.#informants.learn(ranges.flatMap(({ group }) => group));

    const primaries = ranges.map(({ first, last, group }) => `${first} ${last} ${group[0]}`).sort().join();
    if (primaries !== this.#primaries) this.version++;
    this.#primaries = primaries;
  }

  async #detect(): Promise<boolean> {
    const info = await this.#informants.ask(async (address) => (await this.pool.get(address)).info("cluster"));
    if (info.includes("cluster_enabled:1")) return true;
    if (this.target.addresses.length > 1) {
      throw new TypeError("the URL has several hosts that are not a cluster: use redis+ring:// or redis+sentinel://");
    }
    return false;
  }

  ioredis(owner: string, options: Underlying): Redis | Cluster {
    if (!this.#clustered) return new Redis({ ...options, ...splitAddress(owner) });
    // With a delay, ioredis resends the commands of a connection that broke.
    return new Cluster([owner, ...this.target.addresses].map(splitAddress), { redisOptions: options, retryDelayOnFailover: 0, slotsRefreshInterval: 1000 });
  }

  close(): void {}
}

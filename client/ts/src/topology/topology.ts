import type { Cluster, Redis, RedisOptions } from "ioredis";

import type { Dialing } from "../pool.js";

export type Underlying = Dialing & Pick<RedisOptions, "autoResendUnfulfilledCommands">;

/** Which server has a key. */
export interface Topology {
  /** Changes whenever a key may have changed its owner. */
  readonly version: number;
  /** Undefined until a refresh has found one. A pinned key never goes to a stand-in. */
  owner(key: string, pinned?: boolean): string | undefined;
  replicas(key: string): readonly string[];
  /** Notes a failed attempt: the server's error, or undefined if the connection failed. */
  failed(address: string, reply?: string): void;
  /** Is called each second and after a failure, one call at a time. */
  refresh(): Promise<void>;
  /** Makes an ioredis client that reaches the keys of an owner, and on all but a ring every key. */
  ioredis(owner: string, options: Underlying): Redis | Cluster;
  close(): void;
}

/** The servers that can be asked for the topology. The last that answered is asked first. */
export class Informants {
  #order: string[];

  constructor(private readonly seeds: readonly string[]) {
    this.#order = [...seeds];
  }

  async ask<T>(question: (address: string) => Promise<T>): Promise<T> {
    let failure: unknown;
    for (const address of [...this.#order]) {
      try {
        const answer = await question(address);
        this.prefer(address);
        return answer;
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  }

  prefer(address: string): void {
    this.#order = [...new Set([address, ...this.#order])];
  }

  /** Passes over a server that failed, and the one whose answer led there, which may be cut off. */
  doubt(address: string): void {
    const doubted = (other: string, i: number) => i === 0 || other === address;
    this.#order = [...this.#order.filter((other, i) => !doubted(other, i)), ...this.#order.filter(doubted)];
  }

  /** Keeps the seeds and these members, and forgets the rest. */
  learn(members: string[]): void {
    const known = new Set([...members, ...this.seeds]);
    this.#order = [...new Set([...this.#order.filter((address) => known.has(address)), ...known])];
  }
}

import { Redis } from "ioredis";

import { replyCode } from "../errors.js";
import { Pool, type Dialing } from "../pool.js";
import { joinAddress, splitAddress, type Target } from "../url.js";
import { Informants, type Topology, type Underlying } from "./topology.js";

/** One primary and its replicas, as sentinels name them. */
export class Sentinel implements Topology {
  version = 0;
  #primary: string | undefined;
  #replicas: string[] = [];
  readonly #sentinels: Pool;
  readonly #informants: Informants;

  constructor(
    private readonly target: Target,
    dialing: Dialing,
  ) {
    this.#sentinels = new Pool({ ...dialing, db: 0 });
    this.#informants = new Informants(target.addresses);
  }

  owner(): string | undefined {
    return this.#primary;
  }

  replicas(): readonly string[] {
    return this.#replicas;
  }

  failed(address: string): void {
    this.#informants.doubt(address);
  }

  refresh(): Promise<void> {
    return this.#informants.ask(async (address) => {
      const sentinel = await this.#sentinels.get(address);
      const { group } = this.target;
      const found = (await sentinel.call("SENTINEL", "get-master-addr-by-name", group)) as [string, string] | null;
      if (!found) throw new TypeError(`the sentinel ${address} knows no group named ${group}`);
      const primary = joinAddress(...found);
      if (primary !== this.#primary) this.version++;
      this.#primary = primary;

      const replicas = (await sentinel.call("SENTINEL", "replicas", group)) as string[][];
      const field = (pairs: string[], name: string) => pairs[pairs.indexOf(name) + 1] ?? "";
      this.#replicas = replicas
        .filter((pairs) => !/down|disconnected/.test(field(pairs, "flags")))
        .map((pairs) => joinAddress(field(pairs, "ip"), field(pairs, "port")));
    });
  }

  ioredis(_owner: string, options: Underlying): Redis {
    return new Redis({
      ...options,
      name: this.target.group,
      sentinels: this.target.addresses.map(splitAddress),
      sentinelUsername: options.username,
      sentinelPassword: options.password,
      sentinelTLS: options.tls,
      enableTLSForSentinelMode: this.target.tls,
      reconnectOnError: (error) => ["READONLY", "MOVED"].includes(replyCode(error) ?? ""),
    });
  }

  close(): void {
    this.#sentinels.close();
  }
}

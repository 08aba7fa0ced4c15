// test/clients/typescript_test.go builds darter and names it in TEST_DARTER_BIN.
import assert from "node:assert/strict";
import { spawn, type ChildProcess } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { TestContext } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { Redis } from "ioredis";

import { Darter, type Change, type Options, type Store } from "../src/index.js";

export const patienceMs = 30_000;
export const minute = 60_000;
/** On a loaded machine, a slow cache must not pass for one that is down. */
export const patient = { timeLimitMs: patienceMs, leaseMs: patienceMs };

/** Resolves a path against client/, from the compiled tests. */
export function shared(path: string): URL {
  return new URL(`../../../${path}`, import.meta.url);
}

export function readShared(path: string): string {
  return readFileSync(shared(path), "utf8");
}

export async function eventually(what: string, condition: () => unknown): Promise<void> {
  for (const deadline = Date.now() + patienceMs; !(await condition()); await sleep(10)) {
    assert.ok(Date.now() < deadline, `timed out waiting until ${what}`);
  }
}

export function times<T>(count: number, make: (i: number) => T): T[] {
  return Array.from({ length: count }, (_, i) => make(i));
}

/** A promise that the test settles. */
export function gate(): { opened: Promise<void>; open: () => void } {
  let open = () => {};
  return { opened: new Promise((resolve) => (open = resolve)), open };
}

export async function kill(child: ChildProcess): Promise<void> {
  if (child.kill("SIGKILL")) await once(child, "exit");
}

export class Server {
  process!: ChildProcess;
  port = 0;

  constructor(
    private readonly dir: string,
    private readonly flags: string[],
  ) {}

  get address(): string {
    return `127.0.0.1:${this.port}`;
  }

  /** Starts on the port that it had before, or else on a free one. */
  async start(): Promise<void> {
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("DARTER_")));
    const port = this.port || randomInt(12_000, 22_000);
    const args = ["--port", `${port}`, "--dir", this.dir, "--shards", "2", "--save", "", ...this.flags];
    const child = spawn(process.env.TEST_DARTER_BIN ?? assert.fail("TEST_DARTER_BIN is not set"), args, { env });
    this.process = child;
    let [log, closed] = ["", false];
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (data) => (log += data));
    child.on("close", () => (closed = true));
    await eventually("the server starts", () => closed || log.includes("ready to accept"));
    if (closed && !this.port && log.includes("already in use")) return this.start();
    assert.ok(!closed, log);
    this.port = port;
  }

  /** Runs a command on a connection of its own. */
  async ask(name: string, ...args: (string | number)[]): Promise<unknown> {
    const redis = new Redis(this.port, "127.0.0.1", { protocol: 2, retryStrategy: null, enableReadyCheck: false });
    try {
      return await redis.call(name, args);
    } finally {
      redis.disconnect();
    }
  }

  async info(...command: [string, ...string[]]): Promise<Record<string, string>> {
    return Object.fromEntries(String(await this.ask(...command)).split("\r\n").map((line) => line.split(":")));
  }

  async calls(command: string): Promise<number> {
    return Number(/calls=(\d+)/.exec((await this.info("INFO", "commandstats"))[`cmdstat_${command}`] ?? "")?.[1] ?? 0);
  }
}

export async function serve(t: TestContext, ...flags: string[]): Promise<Server> {
  const dir = mkdtempSync(join(tmpdir(), "darter-"));
  const server = new Server(dir, flags);
  t.after(async () => {
    await kill(server.process);
    rmSync(dir, { recursive: true });
  });
  await server.start();
  return server;
}

/** Waits until the nodes agree on so many steady groups, with nothing moving. */
export function settle(nodes: Server[], groups: number): Promise<void> {
  return eventually(`the cluster has ${groups} groups`, async () => {
    const infos = await Promise.all(nodes.map((node) => node.info("CLUSTER", "INFO")));
    const members = String(await nodes[0]?.ask("CLUSTER", "NODES")).split(" connected").length - 1;
    return members === nodes.length && infos.every((info) =>
      info.cluster_state === "ok" && info.cluster_size === `${groups}` && info.cluster_balanced === "1" && info.cluster_moves_active === "0" &&
      info.cluster_groups_unsteady === "0" && info.cluster_current_epoch === infos[0]?.cluster_current_epoch);
  });
}

export function urlOf(servers: Server[], scheme = "redis", query = `timeout_ms=${patienceMs}&retry_ms=${patienceMs}`): string {
  return `${scheme}://${servers.map(({ address }) => address).join()}?${query}`;
}

export function connect(t: TestContext, url: string, options?: Options): Darter {
  const darter = new Darter(url, options);
  t.after(() => darter.close());
  return darter;
}

/** Starts a server, and a client of it. */
export async function single(t: TestContext): Promise<{ server: Server; url: string; darter: Darter }> {
  const server = await serve(t);
  return { server, url: urlOf([server]), darter: connect(t, urlOf([server])) };
}

/** Runs a role of peer.ts in a process of its own. */
export function peer(t: TestContext, role: string, url: string): { child: ChildProcess; line: () => Promise<string> } {
  const child = spawn(process.execPath, [join(import.meta.dirname, "peer.js"), role, url], { stdio: ["pipe", "pipe", "inherit"] });
  t.after(() => kill(child));
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return { child, line: async () => (await lines.next()).value };
}

export class MemoryStore implements Store<number> {
  readonly rows = new Map<string, number>();
  readonly batches: Change<number>[][] = [];
  loads = 0;
  /** The number of writes to refuse. */
  failures = 0;

  async load(key: string): Promise<number | undefined> {
    this.loads++;
    return this.rows.get(key);
  }

  async write(changes: Change<number>[]): Promise<void> {
    if (this.failures > 0 && this.failures--) throw new Error("the store is down");
    this.batches.push(changes);
    for (const { key, value } of changes) {
      if (value === undefined) this.rows.delete(key);
      else this.rows.set(key, value);
    }
  }
}

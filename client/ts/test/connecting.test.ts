import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createConnection, createServer, type AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { test } from "node:test";

import { Darter, UnavailableError, UnknownOutcomeError } from "../src/index.js";
import { copyKey, hash, Placement } from "../src/placement.js";
import * as scripts from "../src/scripts.js";
import { parseUrl } from "../src/url.js";
import { connect, eventually, kill, minute, readShared, serve, times, urlOf } from "./harness.js";

test("a url gives hosts, a login and options", () => {
  assert.deepEqual(parseUrl("rediss+ring://ada:p%40ss:w@a,[::1]:7000/2?weights=1,3&timeout_ms=5&retry_ms=0"), {
    kind: "ring", tls: true, addresses: ["a:6379", "[::1]:7000"], username: "ada", password: "p@ss:w",
    db: 2, group: "mymaster", weights: [1, 3], timeoutMs: 5, retryMs: 0,
  });
  for (const [url, cause] of Object.entries({
    "http://:secret@a": /scheme http/, "redis://:secret@a?tiemout=1": /option tiemout/, "redis://:secret@a:0": /port/,
    "redis://:secret%@a": /escape/, "redis://:secret": /host 1/, "redis+ring://:secret@a,b?weights=1": /each host/,
    "redis://:secret@a,a:6379": /twice/, "redis://:secret@a/x": /database/, ":secret@a": /form/,
  })) {
    assert.throws(() => new Darter(url), (error: Error) => cause.test(error.message) && !error.message.includes("secret"), url);
  }
});

test("a refused login or database is an error, not a retry", async (t) => {
  const { address } = await serve(t, "--requirepass", "p@ss");
  assert.deepEqual(await connect(t, `redis://:p%40ss@${address}/1`).getMany(["k"]), [null]);
  await assert.rejects(connect(t, `redis://:wrong@${address}`).getMany(["k"]), /^ReplyError: WRONGPASS/);
  await assert.rejects(connect(t, `redis://${address}`).getMany(["k"]), /^ReplyError: NOAUTH/);
  await assert.rejects(connect(t, `redis://:p%40ss@${address}/99`).getMany(["k"]), /^ReplyError: ERR DB index/);
});

test("a rediss url checks the server's certificate", async (t) => {
  const pem = join(mkdtempSync(join(tmpdir(), "darter-")), "server.pem");
  t.after(() => rmSync(dirname(pem), { recursive: true }));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", [...request.split(" "), "-keyout", `${pem}.key`, "-out", pem], { stdio: "pipe" });
  const port = randomInt(12_000, 22_000);
  await serve(t, "--tls-port", `${port}`, "--tls-cert-file", pem, "--tls-key-file", `${pem}.key`, "--tls-auth-clients", "no");
  const url = `rediss://127.0.0.1:${port}?retry_ms=0&timeout_ms=30000`;
  const darter = connect(t, url, { tls: { ca: readFileSync(pem) } });
  await darter.command("k", ["SET", "k", "v"]);
  assert.equal(await (await darter.ioredis()).get("k"), "v");
  await assert.rejects(connect(t, url).getMany(["k"]), /self.signed/);
});

test("the scripts and the placement are those of the Go client", () => {
  for (const [name, script] of Object.entries(scripts)) assert.equal(script, readShared(`lua/${name}.lua`));
  const { nodes, dead, keys } = JSON.parse(readShared("testdata/placement.json"));
  const ring = new Placement(nodes);
  assert.ok(keys.length > 10);
  for (const want of keys) {
    const { key } = want;
    assert.deepEqual({ key, hash: hash(key), owner: ring.owner(key), ownerWithoutDead: ring.owner(key, new Set([dead])), copy1: copyKey(key, 1) }, want);
  }
});

test("an eleventh node takes an eleventh of the keys, and the load is even", () => {
  const nodes = times(11, (i) => ({ name: `10.0.0.${i + 1}:6379`, weight: 1 }));
  const [ten, eleven] = [new Placement(nodes.slice(0, 10)), new Placement(nodes)];
  const loads = new Map<string | undefined, number>();
  for (let i = 0; i < 110_000; i++) {
    const owner = eleven.owner(`key:${i}`);
    assert.ok(owner === "10.0.0.11:6379" || owner === ten.owner(`key:${i}`));
    loads.set(owner, (loads.get(owner) ?? 0) + 1);
  }
  for (const { name } of nodes) assert.ok(Math.abs((loads.get(name) ?? 0) - 10_000) < 1000, `${name} has ${loads.get(name)}`);
});

test("the ring skips a dead node", async (t) => {
  const [live, dying] = await Promise.all([serve(t), serve(t)]);
  await assert.rejects(connect(t, urlOf([live, dying])).getMany(["k"]), /not a cluster/);
  const darter = connect(t, urlOf([live, dying], "redis+ring", "retry_ms=500"));
  const keys = times(40, String);
  const setAll = () => Promise.all(keys.map((key) => darter.command(key, ["SET", key, key], { repeatable: true })));
  await setAll();
  const [displaced = assert.fail("a node has no keys")] = (await dying.ask("KEYS", "*")) as string[];
  assert.equal(await (await darter.ioredis(displaced)).get(displaced), displaced);

  await kill(dying.process);
  await setAll();
  assert.deepEqual([await darter.getMany(keys), await live.ask("DBSIZE")], [keys, 40]);
  await assert.rejects(darter.tryLock(displaced, minute), UnavailableError);
  await dying.start();
  await eventually("the node is used again", async () => (await setAll(), dying.ask("EXISTS", displaced)));
});

test("a write with an unknown outcome is not sent again", async (t) => {
  const server = await serve(t);
  let nextReply: "pass" | "cut" | "drop" = "pass";
  const proxy = createServer((client) => {
    const upstream = createConnection(server.port, "127.0.0.1");
    for (const socket of [client, upstream]) socket.on("error", () => {}).on("close", () => (client.destroy(), upstream.destroy()));
    client.pipe(upstream);
    upstream.on("data", (reply) => {
      if (nextReply === "pass") client.write(reply);
      else if (nextReply === "cut") client.destroy();
      nextReply = "pass";
    });
  }).listen(0, "127.0.0.1");
  t.after(() => proxy.close());
  await once(proxy, "listening");
  const darter = connect(t, `redis://127.0.0.1:${(proxy.address() as AddressInfo).port}?timeout_ms=1000`);
  const counter = darter.counter("c");

  for (const [before, fault] of (["cut", "drop"] as const).entries()) {
    assert.equal(await counter.value(), before);
    nextReply = fault;
    await assert.rejects(counter.add(), UnknownOutcomeError);
  }
  assert.equal(await counter.value(), 2);
  nextReply = "cut";
  assert.deepEqual(await darter.dedup("d", ["k"], minute), [true], "a repeatable command is sent again, and knows its first attempt");

  const redis = await darter.ioredis();
  await redis.ping();
  nextReply = "cut";
  await assert.rejects(redis.incr("counter:c:0"), /aborted/);
  assert.equal(await counter.value(), 3);
});

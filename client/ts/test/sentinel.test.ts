import assert from "node:assert/strict";
import { test } from "node:test";

import { connect, eventually, kill, minute, patient, serve, times, urlOf } from "./harness.js";

test("a sentinel url follows a failover", async (t) => {
  const flags = ["--cluster-enabled", "yes", "--cluster-groups", "1", "--replication-mode", "quorum"];
  const first = await serve(t, ...flags);
  const replicas = await Promise.all(times(2, () => serve(t, ...flags, "--cluster-join", first.address)));
  const nodes = [first, ...replicas];
  for (const node of nodes) {
    await eventually("both replicas are in step, and all vote", async () => {
      const ask = (about: string) => node.ask("SENTINEL", about, "mymaster").then(String, () => "");
      return (await ask("REPLICAS")).split(",ok").length === 3 && (await ask("MASTER")).includes("quorum,2");
    });
  }
  const darter = connect(t, urlOf(nodes, "redis+sentinel"));

  const near = darter.cache<string>("near", { ...patient, local: {} });
  await eventually("a value is kept locally", async () => (await near.fetch("k", minute, () => "old"), near.localSize === 1));
  const spread = darter.cache<string>("near", { ...patient, replicaReads: true });
  await eventually("a replica serves a read", async () => (await spread.fetch("k", minute, () => "old"), replicas[0]?.calls("get")));
  await darter.counter("c").add();
  const redis = await darter.ioredis();
  assert.equal(await redis.get("counter:c:0"), "1");

  await kill(first.process);
  assert.equal(await darter.counter("c").value(), 1);
  await spread.invalidate("k");
  assert.equal(await near.fetch("k", minute, () => "new"), "new");
  assert.equal(await redis.incr("counter:c:0"), 2);
});

import { run } from "./api.js";
import { $, bar, el, facts, failure, fill, table } from "./dom.js";
import { bytes, count, duration, micros, percent, rate, text } from "./format.js";
import { between, numbered, reading } from "./info.js";
import { keyButton } from "./keys.js";
import { Plot, spanMs } from "./plot.js";

const plots = [
  { title: "Throughput", series: { commands: "commands/s" }, format: rate },
  { title: "Latency", series: { mean: "mean", p99: "p99" }, format: micros },
  { title: "Hit ratio", series: { hitRatio: "of reads" }, format: percent, top: 100 },
  { title: "Memory", series: { used: "used", resident: "resident" }, format: bytes, step: 1024 },
].map((options) => new Plot(options));
$("plots").append(...plots.map((plot) => plot.card));

let points = [];
let last;

// refresh shows what the user's permissions allow, and says why of the rest.
export async function refresh() {
  const [info, histograms, hot, slow] = await run([
    ["INFO", "everything"], ["LATENCY", "HISTOGRAM"], ["CACHE.HOTKEYS", "8"], ["SLOWLOG", "GET", "25"],
  ]).catch((error) => {
    last = undefined;
    if (points.length > 0) points.push({ at: points.at(-1).at });
    throw error;
  });
  fill($("hot"), hot.error ? failure(hot.error) : hotKeys(hot));
  fill($("slow"), slow.error ? failure(slow.error) : slowLog(slow));
  if (info.error) return $("totals").replaceChildren(el("dd", "error", info.error));

  const now = reading(info, histograms);
  const point = between(last, now);
  last = now;
  points = [...points.filter((p) => p.at <= now.at && now.at - p.at < spanMs), point];
  for (const plot of plots) plot.show(points);
  showTotals(now.info);
  fill($("shards"), shards(now.info, point.shards));
  showReplicas(now.info);
}

function showTotals(info) {
  $("cluster-link").hidden = info.cluster_groups === undefined;
  $("identity").textContent = `${info.role === "master" ? "primary" : "replica"} · port ${info.tcp_port} · v${info.darter_version}`;
  $("totals").replaceChildren(...facts({
    Keys: count(numbered(info, "db").reduce((sum, [, db]) => sum + Number(db.keys), 0)),
    Clients: count(+info.connected_clients),
    Blocked: count(+info.blocked_clients),
    Expired: count(+info.expired_keys),
    Evicted: count(+info.evicted_keys),
    "Memory limit": +info.maxmemory ? bytes(+info.maxmemory) : "none",
    "Memory available": bytes(+info.process_memory_limit),
    Policy: info.maxmemory_policy,
    Uptime: duration(+info.uptime_in_seconds),
  }));
}

function shards(info, rates) {
  const busiest = Math.max(...rates);
  return table(
    { Shard: "short", "Share of the busiest": "", "Commands/s": "number", Keys: "number", Memory: "number" },
    numbered(info, "shard").map(([n, shard]) => [n, bar(rates[n] / busiest), count(rates[n]), count(+shard.keys), bytes(+shard.used_memory)]),
    "The server reports no shards.",
  );
}

function hotKeys(keys) {
  return table(
    { Key: "", DB: "number", "Reads/s": "number", "Writes/s": "number" },
    keys.map(([key, reads, writes, db]) => [keyButton(key, db), db, count(reads), count(writes)]),
    "No key is in steady use.",
  );
}

function slowLog(entries) {
  const command = (args) => el("span", "code", args.map((arg) => text(arg)).join(" "));
  return table(
    { Time: "short", Command: "", Client: "short", Took: "number" },
    entries.map(([, at, took, args, address, name]) => [new Date(at * 1000).toLocaleString(), command(args), text(name || address), micros(took)]),
    "No command has been slow.",
  );
}

function showReplicas(info) {
  const rows = numbered(info, "slave").map(([, r]) => [
    `${r.ip}:${r.port}`, el("span", "badge", r.state), count(+r.offset), bytes(+r.lag_bytes), micros(r.lag_ms * 1000), duration(+r.lag),
  ]);
  $("replicas-card").hidden = rows.length === 0;
  fill($("replicas"), table({ Address: "", State: "", Offset: "number", Behind: "number", Lag: "number", "Last heard": "number" }, rows, ""));
}

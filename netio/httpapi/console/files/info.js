// Reads the server's totals, and works out what happened between two readings.

import { pairs } from "./api.js";

// The console's own polling would be all the latency of a quiet server.
const polling = /^(info|slowlog\||latency\||cache\.hotkeys|hello|reset|auth)/;

// parseInfo returns the fields of INFO. A value like a=1,b=2 becomes an object.
function parseInfo(text) {
  const fields = {};
  for (const [, name, value] of text.matchAll(/^([^#:\r\n]+):(.*)$/gm)) {
    fields[name] = /^\w+=/.test(value) ? Object.fromEntries(value.split(",").map((part) => part.split("="))) : value;
  }
  return fields;
}

// numbered returns the fields prefix0, prefix1 and so on, as [number, value].
export function numbered(info, prefix) {
  const pattern = new RegExp(`^${prefix}\\d+$`);
  return Object.keys(info).filter((name) => pattern.test(name)).map((name) => [name.slice(prefix.length), info[name]]);
}

// reading takes the replies to INFO everything and LATENCY HISTOGRAM.
export function reading(infoText, histograms) {
  const info = parseInfo(infoText);
  const totals = { info, at: info.server_time_usec / 1000, calls: 0, micros: 0, buckets: new Map() };
  for (const [name, stats] of Object.entries(info)) {
    if (name.startsWith("cmdstat_") && !polling.test(name.slice("cmdstat_".length))) {
      totals.calls += Number(stats.calls);
      totals.micros += Number(stats.usec);
    }
  }
  for (const [name, details] of histograms.error ? [] : pairs(histograms)) {
    let below = 0;
    for (const [bound, upTo] of polling.test(name) ? [] : pairs(Object.fromEntries(pairs(details)).histogram_usec)) {
      totals.buckets.set(bound, (totals.buckets.get(bound) ?? 0) + upTo - below);
      below = upTo;
    }
  }
  return totals;
}

function percentile(fraction, now, before) {
  const counts = [...now].map(([bound, n]) => [bound, Math.max(n - (before.get(bound) ?? 0), 0)]).sort(([a], [b]) => a - b);
  let left = fraction * counts.reduce((sum, [, n]) => sum + n, 0);
  return counts.find(([, n]) => n > 0 && (left -= n) <= 0)?.[0];
}

// between returns the figures of an interval. They are NaN where there is no telling,
// as after a restart or CONFIG RESETSTAT.
export function between(before, now) {
  const { info } = now;
  const point = { at: now.at, used: Number(info.used_memory), resident: Number(info.used_memory_rss), shards: [] };
  if (before?.info.run_id !== info.run_id) return point;
  const rise = (from, to) => (to - from >= 0 ? to - from : NaN);
  const perSecond = (from, to) => (1000 * rise(from, to)) / (now.at - before.at);
  const [hits, misses] = ["keyspace_hits", "keyspace_misses"].map((name) => rise(before.info[name], info[name]));
  return {
    ...point,
    commands: perSecond(before.info.total_commands_processed, info.total_commands_processed),
    hitRatio: (100 * hits) / (hits + misses),
    mean: rise(before.micros, now.micros) / rise(before.calls, now.calls),
    p99: percentile(0.99, now.buckets, before.buckets),
    shards: numbered(info, "shard").map(([n, shard]) => perSecond(before.info[`shard${n}`].commands, shard.commands)),
  };
}

import { checkInteger } from "./errors.js";
import { maxTimerMs } from "./time.js";

export interface Target {
  kind: "auto" | "cluster" | "sentinel" | "ring";
  tls: boolean;
  /** Each is host:port, with an IPv6 host in brackets. */
  addresses: string[];
  username?: string;
  password?: string;
  db: number;
  group: string;
  weights: number[];
  timeoutMs: number;
  retryMs: number;
}

export function joinAddress(host: string, port: number | string): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

export function splitAddress(address: string): { host: string; port: number } {
  const colon = address.lastIndexOf(":");
  return { host: address.slice(0, colon).replace(/^\[|\]$/g, ""), port: Number(address.slice(colon + 1)) };
}

/** No error quotes what comes before the URL's last "@", but for the scheme. */
export function parseUrl(url: string): Target {
  const [, scheme, userinfo, hosts = "", db, query] = /^([a-z+]+):\/\/(?:(.*)@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/is.exec(url) ?? [];
  if (scheme === undefined) throw new TypeError("the URL must have the form redis://host:port");
  const parts = /^redis(s)?(?:\+(cluster|sentinel|ring))?$/.exec(scheme.toLowerCase());
  if (!parts) throw new TypeError(`unknown URL scheme ${scheme}`);

  const addresses = hosts.split(",").map(parseHost);
  if (new Set(addresses).size < addresses.length) throw new TypeError("the URL names a host twice");
  const target: Target = {
    kind: (parts[2] ?? "auto") as Target["kind"],
    tls: parts[1] !== undefined,
    addresses,
    ...parseUserinfo(userinfo ?? ""),
    db: db ? integer("the database", db, 0, 2 ** 31) : 0,
    group: "mymaster",
    weights: addresses.map(() => 1),
    timeoutMs: 2000,
    retryMs: 10_000,
  };
  for (const [name, value] of new URLSearchParams(query)) setOption(target, name, value);
  if (target.weights.length !== addresses.length) throw new TypeError("weights needs one number for each host");
  return target;
}

function parseHost(text: string, index: number): string {
  const [, host, port = "6379"] = /^(\[[\da-f:.]+(?:%\w+)?\]|[\w.-]+)(?::(\d+))?$/i.exec(text) ?? [];
  if (host === undefined) throw new TypeError(`host ${index + 1} of the URL must have the form host[:port]`);
  return `${host}:${integer("the port", port, 1, 65535)}`;
}

function parseUserinfo(text: string): Pick<Target, "username" | "password"> {
  const [user = "", ...password] = text.split(":");
  try {
    return { username: decodeURIComponent(user) || undefined, password: decodeURIComponent(password.join(":")) || undefined };
  } catch {
    throw new TypeError("the URL's user or password has a bad percent escape");
  }
}

function setOption(target: Target, name: string, value: string): void {
  if (name === "timeout_ms") target.timeoutMs = integer(name, value, 1, maxTimerMs);
  else if (name === "retry_ms") target.retryMs = integer(name, value, 0, maxTimerMs);
  else if (name === "name" && target.kind === "sentinel") target.group = value;
  else if (name === "weights" && target.kind === "ring") target.weights = value.split(",").map((w) => integer("each of weights", w, 1, 100));
  else throw new TypeError(`unknown URL option ${name}`);
}

function integer(name: string, text: string, min: number, max: number): number {
  return checkInteger(name, /^\d+$/.test(text) ? Number(text) : NaN, min, max);
}

import { must, pairs, run } from "./api.js";
import { $, el, facts, failure, table } from "./dom.js";
import { bytes, count, duration, text } from "./format.js";

const pageKeys = 100;
const scansPerPage = 20; // a rare pattern must not walk the whole keyspace unasked
const maxElements = 200;
const maxStringBytes = 65_536;
const lastIndex = "18446744073709551614"; // of an array

const numberedFromZero = (items) => items.map((item, i) => [String(i), item]);
const streamEntry = ([id, fields]) => [id, pairs(fields).map(([name, value]) => `${text(name)}: ${text(value)}`).join("\n")];
const arrayElement = ([index, value]) => [String(index.integer ?? index), value];

// For each type: the command for its length, how to read and lay out its start, and how to ask when its elements expire.
const types = {
  string: { length: "STRLEN", read: ["GETRANGE", 0, maxStringBytes - 1] },
  list: { length: "LLEN", read: ["LRANGE", 0, maxElements - 1], columns: { Index: "short", Element: "" }, rows: numberedFromZero },
  set: { length: "SCARD", read: ["SRANDMEMBER", maxElements], columns: { Member: "" }, rows: (members) => members.map((m) => [m]), ttl: ["STTL", "MEMBERS"] },
  hash: { length: "HLEN", read: ["HRANDFIELD", maxElements, "WITHVALUES"], columns: { Field: "", Value: "" }, rows: pairs, ttl: ["HTTL", "FIELDS"] },
  zset: { length: "ZCARD", read: ["ZRANGE", 0, maxElements - 1, "WITHSCORES"], columns: { Member: "", Score: "" }, rows: pairs, ttl: ["ZTTL", "MEMBERS"] },
  stream: { length: "XLEN", read: ["XRANGE", "-", "+", "COUNT", maxElements], columns: { ID: "", Fields: "" }, rows: (all) => all.map(streamEntry) },
  array: { length: "ARCOUNT", read: ["ARSCAN", 0, lastIndex, "LIMIT", maxElements], columns: { Index: "", Value: "" }, rows: (all) => all.map(arrayElement) },
};

// A slow answer is dropped if one of these has moved on.
let search;
let opened;

export function keyButton(key, db) {
  const button = el("button", "key code", key === "" ? '""' : text(key));
  button.onclick = () => {
    location.hash = "keys";
    document.querySelector("button.key[aria-current]")?.removeAttribute("aria-current");
    button.setAttribute("aria-current", "true");
    open(key, db);
  };
  return button;
}

export function startSearch() {
  search = { db: Number($("db").value), pattern: $("pattern").value || "*", cursor: "0", rows: [] };
  return scanPage(search);
}

async function scanPage(mine) {
  $("more").hidden = true;
  try {
    const wanted = mine.rows.length + pageKeys;
    for (let scans = 0; scans < scansPerPage && mine.rows.length < wanted && !mine.done && mine === search; scans++) {
      const [cursor, keys] = must((await run([["SCAN", mine.cursor, "MATCH", mine.pattern, "COUNT", "250"]], mine.db))[0]);
      const kinds = keys.length > 0 ? await run(keys.map((key) => ["TYPE", key]), mine.db) : [];
      mine.rows.push(...keys.map((key, i) => [keyButton(key, mine.db), el("span", "badge", kinds[i].status ?? "no access")]));
      Object.assign(mine, { cursor, done: cursor === "0" });
    }
    if (mine !== search) return;
    mine.rows.sort(([a], [b]) => a.textContent.localeCompare(b.textContent, "en", { numeric: true }));
    $("found").replaceChildren(table({ Key: "", Type: "number" }, mine.rows, mine.done ? "No key matches." : "No key has matched so far."));
    $("found-count").textContent = `${count(mine.rows.length)} found${mine.done ? "" : " so far"}`;
    $("more").hidden = mine.done;
  } catch (error) {
    if (mine === search) $("found").replaceChildren(failure(error.message));
  }
}

async function open(key, db) {
  const mine = (opened = {});
  const content = await describe(key, db).catch((error) => [failure(error.message)]);
  if (mine === opened) $("detail").replaceChildren(el("h2", "code", text(key)), ...content);
}

async function describe(key, db) {
  const name = must((await run([["TYPE", key]], db))[0]).status;
  const type = types[name];
  if (name === "none") return [el("p", "empty", "This key does not exist.")];
  if (!type) return describeWithoutValue(key, db, name);
  const [command, ...args] = type.read;
  const [length, value, ttl, memory] = await run([[type.length, key], [command, key, ...args.map(String)], ["TTL", key], ["MEMORY", "USAGE", key]], db);
  const summary = el("dl", "facts", ...facts({ Type: name, Length: count(length), ...keyFacts(memory, ttl, db) }));
  const [shown, body] = type.rows
    ? [maxElements, await elementTable(key, db, type, type.rows(must(value)))]
    : [maxStringBytes, el("pre", "code", text(length > maxStringBytes ? mended(must(value)) : must(value), { limit: maxStringBytes, lines: true }))];
  return [summary, el("div", "scroll", body), length > shown ? el("p", "muted", `Showing ${count(shown)} of ${count(length)}.`) : ""];
}

// elementTable has a column for expiry only if an element that it shows expires.
async function elementTable(key, db, type, rows) {
  const cells = rows.map((row) => row.map((item) => el("span", "code", text(item, { limit: 2000, lines: true }))));
  const left = type.ttl && rows.length > 0 ? await secondsLeft(key, db, type.ttl, rows.map(([name]) => name)) : [];
  if (!left.some((seconds) => seconds >= 0)) return table(type.columns, cells, "It is empty.");
  const expiry = (seconds) => (seconds === -1 ? "never" : duration(Math.max(seconds, 0)));
  return table({ ...type.columns, "Expires in": "number" }, cells.map((row, i) => [...row, expiry(left[i])]));
}

// secondsLeft gives nothing if the user may not ask, or if the names are too large for a request.
async function secondsLeft(key, db, [command, keyword], names) {
  const [reply] = await run([[command, key, keyword, String(names.length), ...names]], db).catch(() => []);
  return Array.isArray(reply) ? reply : [];
}

const keyFacts = (memory, ttl, db) => ({ Memory: bytes(memory), "Expires in": ttl === -1 ? "never" : duration(ttl), Database: db });

// describeWithoutValue serves any type that has no entry in types.
async function describeWithoutValue(key, db, name) {
  const [ttl, memory] = await run([["TTL", key], ["MEMORY", "USAGE", key]], db);
  return [el("dl", "facts", ...facts({ Type: name, ...keyFacts(memory, ttl, db) })), el("p", "muted", "Use this type's commands to read its value.")];
}

// mended recovers text that is not UTF-8 only because it was cut inside a character.
function mended(value) {
  if (typeof value === "string") return value;
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(Uint8Array.from(atob(value.base64), (c) => c.charCodeAt(0)), { stream: true });
  } catch {
    return value;
  }
}

$("detail").append(el("p", "empty", "Choose a key to see its value."));
$("db").onchange = startSearch;
$("more").onclick = () => scanPage(search);
$("search").onsubmit = (event) => {
  event.preventDefault();
  startSearch();
};

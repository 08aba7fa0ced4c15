import { run, toBase64 } from "./api.js";
import { $, el } from "./dom.js";
import { text } from "./format.js";

const maxEntries = 200;
const maxReplyLines = 2000;
const escapes = { n: "\n", r: "\r", t: "\t", a: "\x07", b: "\b" };

const history = [];
let recalled = 0;
let db = 0;

const utf8 = (string) => [...new TextEncoder().encode(string)];

function unescape(quoted) {
  return [...quoted.matchAll(/\\x([0-9a-fA-F]{2})|\\(.)|[^\\]+/gsu)].flatMap(([plain, hex, letter]) =>
    hex ? [parseInt(hex, 16)] : utf8(letter ? (escapes[letter] ?? letter) : plain));
}

// words splits a line as redis-cli does: "escapes work here", 'but not here'.
function words(line) {
  return [...line.matchAll(/(?:"((?:\\.|[^"\\])*)"|'((?:\\'|[^'])*)'|([^\s"']\S*))(?=\s|$)|\S/gs)].map(([, double, single, bare]) => {
    if (double !== undefined) return { base64: toBase64(unescape(double)) };
    if ((single ?? bare) === undefined) throw new Error("A quote is not closed, or no space follows it.");
    return single?.replaceAll("\\'", "'") ?? bare;
  });
}

const is = (command, name) => text(command[0]).toLowerCase() === name;

function replyLines(reply) {
  if (reply === null) return ["(nil)"];
  if (Array.isArray(reply)) {
    const width = `${reply.length}) `.length;
    const item = (element, i) => replyLines(element).map((line, n) => (n === 0 ? `${i + 1}) ` : "").padStart(width) + line);
    return reply.length === 0 ? ["(empty array)"] : reply.slice(0, maxReplyLines + 1).flatMap(item);
  }
  if (typeof reply === "number" || reply.integer) return [`(integer) ${reply.integer ?? reply}`];
  if (reply.error !== undefined) return [`(error) ${text(reply.error, { limit: 2000 })}`];
  if (reply.status !== undefined) return [text(reply.status)];
  const lines = text(reply, { limit: 65_536, lines: true }).split(/\r?\n/);
  return lines.length === 1 ? [`"${lines[0]}"`] : lines;
}

function replyElement(reply) {
  const lines = replyLines(reply);
  if (lines.length > maxReplyLines) lines.splice(maxReplyLines, Infinity, "…");
  return el("p", reply?.error ? "reply error" : "reply", lines.join("\n"));
}

async function answer(input) {
  const commands = input.split("\n").map(words).filter((command) => command.length > 0);
  // Otherwise the commands typed next would run at once, while they seem to be queued.
  if (commands.findLastIndex((c) => is(c, "multi")) > commands.findLastIndex((c) => is(c, "exec") || is(c, "discard"))) {
    throw new Error("Send MULTI together with its EXEC: Shift+Enter adds a line.");
  }
  const replies = await run(commands, db);
  const selected = commands.findLast((command, i) => is(command, "select") && replies[i]?.status === "OK");
  if (selected) select(Number(text(selected[1])));
  return replies.map(replyElement);
}

function select(number) {
  db = number;
  $("prompt").textContent = `db ${db} ›`;
}

$("ask").onsubmit = async (event) => {
  event.preventDefault();
  const input = $("line").value.trim();
  if (!input) return;
  $("line").value = "";
  history.push(input);
  history.splice(0, history.length - maxEntries);
  recalled = history.length;

  const transcript = $("transcript");
  const entry = el("div", "", el("p", "asked", `${$("prompt").textContent} ${input}`));
  transcript.append(entry);
  if (transcript.childElementCount > maxEntries) transcript.firstChild.remove();
  entry.append(...(await answer(input).catch((error) => [el("p", "reply error", error.message)])));
  transcript.scrollTop = transcript.scrollHeight;
};

$("line").onkeydown = (event) => {
  const { value, selectionStart } = $("line");
  if (event.isComposing) return;
  if (event.key === "Enter" && !event.shiftKey) {
    $("ask").requestSubmit();
  } else if (event.key === "ArrowUp" && recalled > 0 && !value.slice(0, selectionStart).includes("\n")) {
    $("line").value = history[--recalled];
  } else if (event.key === "ArrowDown" && recalled < history.length && !value.slice(selectionStart).includes("\n")) {
    $("line").value = history[++recalled] ?? "";
  } else {
    return;
  }
  event.preventDefault();
};

select(0);

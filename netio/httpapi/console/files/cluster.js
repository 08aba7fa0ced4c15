// Draws the cluster's problems, groups, slots and moves.

import { clusterProblems, clusterStatus } from "./api.js";
import { $, bar, el, facts, fill, table } from "./dom.js";
import { count } from "./format.js";

const slotCount = 16384;

export async function refreshCluster() {
  try {
    show(await clusterStatus());
  } catch (error) {
    $("cluster-totals").replaceChildren(el("dd", "error", error.message));
  }
}

// refreshProblems keeps a line about the cluster's worst problem above the other views.
export async function refreshProblems() {
  const wanted = !$("cluster-link").hidden && location.hash !== "#cluster";
  const [worst, ...others] = wanted ? await clusterProblems() : [];
  const more = others.length > 0 ? ` There ${others.length === 1 ? "is 1 more problem" : `are ${others.length} more problems`}.` : "";
  $("problems-link").textContent = worst ? worst.message + more : "";
}

function show(status) {
  const { nodes = [], groups = [], moves = [], failovers = {}, problems = [] } = status;
  const doing = status.hold ? `a ${status.hold} is running` : status.pending || "at rest";
  $("cluster-totals").replaceChildren(...facts({
    State: status.hasMajority ? doing : el("span", "error", "no majority"),
    Nodes: `${nodes.filter((node) => !node.down).length} of ${nodes.length} up`,
    Replication: status.replicationMode,
    Epoch: count(+status.epoch),
    Moves: `${status.movesDone ?? 0} done, ${status.movesAborted ?? 0} aborted`,
    Failovers: Object.entries(failovers).map(([reason, n]) => `${n} ${reason}`).sort().join(", ") || "none",
  }));
  $("problems-card").hidden = problems.length === 0;
  fill($("problems"), table({ Severity: "short", Kind: "short", Problem: "", Remedy: "" }, problems.map((problem) => [
    el("span", problem.severity === "critical" ? "error" : "warning", problem.severity), problem.kind, problem.message, problem.remedy,
  ]), ""));
  fill($("slots"), el("div", "slots",
    ...groups.flatMap((group) => spans(group.slots, group.id, group.state === "lost" ? "lost" : "owned", `group ${group.id}`)),
    ...moves.flatMap((move) => spans(move.slots, move.to, "moving", `moving from group ${move.from} to group ${move.to}`)),
  ));
  $("moves-card").hidden = moves.length === 0;
  fill($("moves"), table({ Groups: "short", Slots: "number", Progress: "", "Keys sent": "number" }, moves.map((move) => [
    `${move.from} → ${move.to}`, count(move.slotCount), bar(move.keysSent / move.keysEstimate), count(+(move.keysSent ?? 0)),
  ]), ""));
  const cards = groups.map((group) => groupCard(group, nodes.filter((node) => node.group === group.id)));
  const spares = nodes.filter((node) => !node.group);
  if (spares.length > 0) cards.push(el("section", "card", el("h2", "", "Spares"), nodeTable(spares)));
  fill($("groups"), el("div", "groups", ...cards));
}

// The golden angle keeps neighbours apart however many groups there are.
function colored(element, group) {
  element.style.setProperty("--color", `oklch(58% 0.11 ${(45 + group * 137.5) % 360})`);
  return element;
}

function spans(ranges, group, kind, title) {
  return (ranges?.split(" ") ?? []).map((range) => {
    const [first, last = first] = range.split("-").map(Number);
    const span = colored(el("div", kind, kind === "moving" ? "" : group), group);
    span.title = `${range}: ${title}`;
    span.style.left = `${(100 * first) / slotCount}%`;
    span.style.width = `${(100 * (last + 1 - first)) / slotCount}%`;
    return span;
  });
}

function groupCard(group, nodes) {
  const state = el("span", ["lost", "electing"].includes(group.state) ? "badge error" : "badge", group.state);
  const heading = el("div", "row", el("h2", "", `Group ${group.id} · ${count(group.slotCount ?? 0)} slots`), state);
  return colored(el("section", "card", heading, nodeTable(nodes)), group.id);
}

function nodeTable(nodes) {
  const notes = (node) => [node.zone, node.down && "down", node.draining && "draining", node.leader ? "leader" : node.voter && "voter"];
  const rows = nodes.toSorted((a, b) => (b.role === "primary") - (a.role === "primary")).map((node) => [
    node.address, node.role, el("span", node.down ? "error" : "muted", notes(node).filter(Boolean).join(", ")), node.version,
    count(+(node.keys ?? 0)),
  ]);
  return table({ Node: "short", Role: "short", Notes: "", Version: "short", Keys: "number" }, rows, "All its nodes are forgotten.");
}

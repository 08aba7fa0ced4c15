// The server's command route. A key or value is a string, or {base64} if it is not UTF-8.

const timeoutMs = 30_000; // past the server's own limit on a blocking command

// Credentials live only here, so they go when the page does.
let authorization = "";

// session fires "expired" when the server wants a login.
export const session = new EventTarget();

export const toBase64 = (bytes) => btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));

export function useCredentials(user, secret) {
  // A token goes without a user. Only Basic can carry any password.
  const basic = () => `Basic ${toBase64(new TextEncoder().encode(`${user || "default"}:${secret}`))}`;
  authorization = !user && /^[!-~]+$/.test(secret) ? `Bearer ${secret}` : basic();
}

// run returns a reply for each command, errors included. It throws if the request fails.
export async function run(commands, db = 0) {
  return (await post("v1/commands", { db, commands })).replies;
}

// clusterStatus is the admin service's answer, which leaves out the fields that are zero.
export const clusterStatus = () => post("darter.v1.Admin/Status", {});

// clusterProblems asks /health, which any user may. It gives none if the server does not answer.
export async function clusterProblems() {
  const health = await fetch("health", { signal: AbortSignal.timeout(timeoutMs) }).then((response) => response.json()).catch(() => ({}));
  return health.problems ?? [];
}

async function post(path, request) {
  const response = await fetch(path, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...(authorization && { Authorization: authorization }) },
    body: JSON.stringify(request),
    signal: AbortSignal.timeout(timeoutMs),
  }).catch(() => {
    throw new Error("The server does not answer.");
  });
  const body = await response.json().catch(() => undefined);
  if (response.ok && body) return body;
  if (response.status === 401) session.dispatchEvent(new Event("expired"));
  throw new Error(body?.error?.message ?? body?.message ?? `The server answered with HTTP status ${response.status}.`);
}

export function must(reply) {
  if (reply?.error) throw new Error(reply.error);
  return reply;
}

export function pairs(flat) {
  return Array.from({ length: flat.length / 2 }, (_, i) => flat.slice(2 * i, 2 * i + 2));
}

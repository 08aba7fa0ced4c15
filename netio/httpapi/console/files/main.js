import { run, session, useCredentials } from "./api.js";
import { refreshCluster, refreshProblems } from "./cluster.js";
import "./command.js";
import { $ } from "./dom.js";
import { startSearch } from "./keys.js";
import { refresh } from "./overview.js";

const pollMs = 1000;

const needsLogin = () => !$("login").hidden;

function showView() {
  const view = ["cluster", "keys", "command"].find((name) => location.hash === `#${name}`) ?? "overview";
  for (const main of document.querySelectorAll("main")) main.hidden = main.dataset.view !== view;
  for (const link of document.querySelectorAll("nav a")) link.setAttribute("aria-current", link.hash === `#${view}`);
  if (view === "cluster") refreshCluster();
  if (view === "command") $("line").focus();
  if (view === "keys" && !$("found").querySelector("table")) startSearch();
}

// Polling stops while a login is wanted, since each try would count as a failed one.
async function poll() {
  if (!needsLogin()) {
    const problem = await refresh().then(() => "", (error) => error.message);
    if (!needsLogin()) showLink(problem);
    if (!needsLogin() && location.hash === "#cluster") await refreshCluster();
    if (!needsLogin()) await refreshProblems();
  }
  setTimeout(poll, pollMs);
}

function showLink(problem) {
  $("notice").textContent = problem;
  $("link").textContent = problem ? "Offline" : "Live";
  $("link").classList.toggle("error", problem !== "");
  if ($("app").hidden) enter();
}

function enter() {
  $("app").hidden = false;
  showView();
}

session.addEventListener("expired", () => {
  $("app").hidden = true;
  $("login").hidden = false;
  $("password").focus();
});

$("login").onsubmit = async (event) => {
  event.preventDefault();
  useCredentials($("user").value, $("password").value);
  $("password").value = $("login-error").textContent = "";
  try {
    await run([["PING"]]);
  } catch (error) {
    $("login-error").textContent = error.message;
    return;
  }
  $("login").hidden = true;
  $("logout").hidden = false;
  enter();
};

$("logout").onclick = () => location.reload();
addEventListener("hashchange", showView);
poll();

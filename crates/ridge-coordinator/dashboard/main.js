// Signs in, picks the view from the address, and keeps it fresh.

import { session } from "./api.js";
import { element, labelled, update } from "./dom.js";
import { jobView } from "./job.js";
import { jobsView, tasksView, workersView } from "./lists.js";
import { submitView } from "./submit.js";

/** @typedef {{content: import("./dom.js").Child[], live: boolean}} View */
/** @typedef {(action: () => Promise<unknown>) => (event: Event) => void} Handler */

const [view, problem, navigation] = ["#view", "#problem", "nav"].map((name) => /** @type {HTMLElement} */ (document.querySelector(name)));
let generation = 0;
let timer = 0;
/** Whether the problem on show came from something that the user did, and so stays until they act again. */
let sticky = false;

/** @param {string} text @returns {void} */
function complain(text) {
  if (problem.textContent !== text) problem.textContent = text;
  problem.hidden = !text;
}

/** @type {Handler} */
const handler = (action) => (event) => {
  event.preventDefault();
  action().then(restart, (error) => {
    sticky = true;
    complain(error.message);
    problem.scrollIntoView({ block: "nearest" });
  });
};

/** @returns {View} */
function signInView() {
  const input = element("input", { id: "token", type: "password", required: true, autocomplete: "off" });
  const onsubmit = handler(async () => (session.token = input.value.trim()));
  const hint = element("p", { className: "muted" }, "Ask an admin for one. The first is in admin.token, in the coordinator's data directory.");
  const form = element("form", { onsubmit }, labelled("Token", input), element("button", {}, "Sign in"));
  return { content: [element("h1", {}, "Sign in"), form, hint], live: false };
}

/** @returns {Promise<View>} */
async function currentView() {
  const [path, query] = location.hash.slice(2).split("?");
  const parameters = new URLSearchParams(query);
  if (!session.token) return signInView();
  if (path.startsWith("jobs/")) return jobView(encodeURIComponent(path.slice(5)), handler);
  if (path === "submit") return submitView(handler);
  if (path === "tasks") return tasksView(parameters, handler);
  return path === "workers" ? workersView(parameters) : jobsView(parameters);
}

/** @returns {Promise<void>} */
async function refresh() {
  const own = ++generation;
  clearTimeout(timer);
  const outcome = await currentView().catch((error) => error);
  if (own !== generation) return;
  if (outcome.status === 401 || outcome.status === 403) {
    session.token = null;
    sticky = true;
    complain(outcome.status === 401 ? "That token is unknown or revoked." : outcome.message);
    return refresh();
  }
  navigation.hidden = !session.token;
  if (outcome instanceof Error) complain(outcome.message);
  else update(view, outcome.content);
  if (!(outcome instanceof Error) && !sticky) complain("");
  if (outcome.live ?? !(outcome.status < 500)) timer = setTimeout(refresh, document.hidden ? 15000 : 1500);
  document.getElementById("token")?.focus();
}

/** @returns {Promise<void>} */
function restart() {
  sticky = false;
  navigation.querySelectorAll("a").forEach((link) => (link.ariaCurrent = link.hash === (location.hash || "#/") ? "page" : null));
  return refresh();
}

document.getElementById("sign-out")?.addEventListener("click", handler(async () => (session.token = null)));
addEventListener("hashchange", () => {
  view.replaceChildren(element("p", { className: "muted" }, "Loading…"));
  document.querySelector("main")?.focus();
  restart();
});
restart();

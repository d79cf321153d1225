// Signs in, picks the view from the address, and keeps it fresh.

import { caller, maySubmit, session } from "./api.js";
import { element, labelled, update } from "./dom.js";
import { jobView } from "./job.js";
import { jobsView, tasksView, workersView } from "./lists.js";
import { forgetDraft, submitView } from "./submit.js";

/** @typedef {{content: import("./dom.js").Child[], live: boolean}} View */
/** @typedef {(action: () => Promise<unknown>) => (event: Event) => void} Handler */
/** @typedef {{query: URLSearchParams, handler: Handler, caller: import("./api.js").Caller}} Page */

const [view, problem, navigation] = ["#view", "#problem", "nav"].map((name) => /** @type {HTMLElement} */ (document.querySelector(name)));
let generation = 0;
let timer = 0;
/** Whether the problem on show came from something that the user did, and so stays until they act again. */
let sticky = false;
/** Whether something that the user did is still on its way. */
let isActing = false;

/** @param {string} text @returns {void} */
function complain(text) {
  if (problem.textContent !== text) problem.textContent = text;
  problem.hidden = !text;
}

/** The second click of a double click does nothing, even if the first has been answered by then.
 * @type {Handler} */
const handler = (action) => async (event) => {
  event.preventDefault();
  if (isActing || (event instanceof MouseEvent && event.detail > 1)) return;
  isActing = true;
  try {
    await action();
    restart();
  } catch (/** @type {any} */ error) {
    sticky = true;
    complain(error.isOutage ? `${error.message} Try again when it is back; doing so twice does no harm.` : error.message);
    problem.scrollIntoView({ block: "nearest" });
  } finally {
    isActing = false;
  }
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
  const page = { query: parameters, handler, caller: await caller() };
  /** @type {HTMLElement} */ (document.getElementById("to-submit")).hidden = !maySubmit(page.caller);
  if (path.startsWith("jobs/")) return jobView(encodeURIComponent(path.slice(5)), page);
  if (path === "submit") return submitView(page);
  if (path === "tasks") return tasksView(page);
  return path === "workers" ? workersView(page) : jobsView(page);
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
  if (!(outcome instanceof Error)) update(view, outcome.content);
  if (outcome instanceof Error || !sticky) complain(outcome.isOutage ? `${outcome.message} This page keeps trying.` : (outcome.message ?? ""));
  if (outcome.live ?? !(outcome.status < 500)) timer = setTimeout(refresh, document.hidden ? 15000 : 1500);
  document.getElementById("token")?.focus();
}

/** @returns {Promise<void>} */
function restart() {
  sticky = false;
  navigation.querySelectorAll("a").forEach((link) => (link.ariaCurrent = link.hash === (location.hash || "#/") ? "page" : null));
  return refresh();
}

/** @returns {Promise<void>} */
async function signOut() {
  session.token = null;
  forgetDraft();
}

document.getElementById("sign-out")?.addEventListener("click", handler(signOut));
addEventListener("hashchange", () => {
  view.replaceChildren(element("p", { className: "muted" }, "Loading…"));
  document.querySelector("main")?.focus();
  restart();
});
restart();

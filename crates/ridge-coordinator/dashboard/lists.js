// The lists of jobs, running tasks and workers.

import { json, maySubmit } from "./api.js";
import { duration, element, progress, span, state, table } from "./dom.js";

/** @param {string} page @param {URLSearchParams} query @param {string | null} after @returns {HTMLElement | null} */
function nextPage(page, query, after) {
  const href = `#/${page}?${new URLSearchParams({ ...Object.fromEntries(query), after: after ?? "" })}`;
  return after ? element("p", {}, element("a", { href, id: "next" }, "Next page")) : null;
}

/** @param {any} status @returns {HTMLElement} */
function load({ workers, queue }) {
  const ready = queue.reduce((/** @type {number} */ sum, /** @type {any} */ lane) => sum + lane.ready, 0);
  const text = `Workers: ${workers.live}. Busy slots: ${workers.busy_slots} of ${workers.slots}. Waiting tasks: ${ready}.`;
  return element("p", { className: "muted" }, text);
}

/** @param {any} job @returns {import("./dom.js").Child[]} */
function jobRow(job) {
  const total = (/** @type {string} */ key) => job.gases.reduce((/** @type {number} */ sum, /** @type {any} */ gas) => sum + gas[key], 0);
  const done = total("high_level_points");
  return [
    span("wraps", element("a", { href: `#/jobs/${job.id}`, id: job.id }, job.name || job.id)),
    state(job),
    progress(done, job.state === "succeeded" ? done : total("max_points")),
    duration(job.seconds_left),
    job.owner,
    new Date(job.created_at).toLocaleString([], { dateStyle: "short", timeStyle: "short" }),
    span("wraps", job.waiting ?? job.error?.message.split("; ")[0]),
  ];
}

/** @param {import("./main.js").Page} page @returns {HTMLElement} */
function noJobs({ query, caller }) {
  const all = element("a", { href: "#/", id: "all" }, "Show all jobs.");
  if (query.has("after")) return element("p", {}, "There are no further jobs. ", all);
  if (query.has("state")) return element("p", {}, `No job has the state ${query.get("state")}. `, all);
  return element("p", {}, "There are no jobs here yet. ", maySubmit(caller) && element("a", { href: "#/submit", id: "first" }, "Submit one."));
}

/** @param {import("./main.js").Page} view @returns {Promise<import("./main.js").View>} */
export async function jobsView(view) {
  const { query } = view;
  const [status, page] = await Promise.all([json("status"), json(`jobs?${query}`)]);
  const filters = Object.entries(status.jobs).map(([state, count]) =>
    element("a", { href: `#/?state=${state}`, id: state, ariaCurrent: query.get("state") === state ? "true" : null }, `${count} ${state}`),
  );
  const list = page.items.length
    ? table(["Job", "State", "Points", "Time left", "Owner", "Submitted", "Note"], page.items.map(jobRow))
    : noJobs(view);
  const content = [element("h1", {}, "Jobs"), element("p", { className: "actions" }, filters), load(status), list, nextPage("", query, page.next)];
  return { content, live: true };
}

/** Both buttons always keep their places. @param {any} worker @param {import("./main.js").Handler} handler @returns {HTMLElement} */
function workerActions({ id, draining, quarantined_until }, handler) {
  const drain = handler(() => json(`workers/${id}/drain`, { method: "POST" }));
  const pardon = handler(() => json(`workers/${id}/quarantine`, { method: "DELETE" }));
  return element(
    "span",
    { className: "actions" },
    element("button", { id: `drain-${id}`, onclick: drain, disabled: draining }, "Drain"),
    element("button", { id: `pardon-${id}`, onclick: pardon, disabled: !quarantined_until }, "End quarantine"),
  );
}

/** @param {import("./main.js").Page} page @returns {Promise<import("./main.js").View>} */
export async function workersView({ query, handler, caller }) {
  const isAdmin = caller.role === "admin";
  const [status, page] = await Promise.all([json("status"), json(`workers?${query}`)]);
  const rows = page.items.map((/** @type {any} */ { id, name, slots, busy_slots, capabilities, quarantined_until, draining, release }) => [
    name,
    quarantined_until ? span("failed", "in quarantine") : draining ? "draining" : "live",
    progress(busy_slots, slots),
    span("wraps", Object.entries(capabilities.programs).map((program) => program.join(" ")).join(", ")),
    `${capabilities.memory_mb} MB`,
    capabilities.tags.join(", "),
    release ?? "not stated",
    ...(isAdmin ? [workerActions({ id, draining, quarantined_until }, handler)] : []),
  ]);
  const list = rows.length
    ? table(["Worker", "State", "Busy slots", "Programs", "Memory a slot", "Tags", "Release", ...(isAdmin ? ["Actions"] : [])], rows)
    : element("p", {}, "No worker is connected. Start one with ", element("code", {}, "ridge worker"), ".");
  return { content: [element("h1", {}, "Workers"), load(status), list, nextPage("workers", query, page.next)], live: true };
}

/** @param {import("./main.js").Page} page @returns {Promise<import("./main.js").View>} */
export async function tasksView({ query, handler, caller }) {
  const isAdmin = caller.role === "admin";
  const requeue = (/** @type {number} */ id) =>
    element("button", { id: `requeue-${id}`, onclick: handler(() => json(`tasks/${id}/requeue`, { method: "POST" })) }, "Requeue");
  const [status, page] = await Promise.all([json("status"), json(`tasks?${query}`)]);
  const rows = page.items.map((/** @type {any} */ task) => [
    span("wraps", task.worker),
    duration(task.seconds),
    duration(task.expected_seconds),
    span("wraps", task.level),
    element("a", { href: `#/jobs/${task.job}`, id: `task-${task.id}` }, String(task.id)),
    String(task.attempt),
    ...(isAdmin ? [requeue(task.id)] : []),
  ]);
  const list = rows.length
    ? table(["Worker", "Running for", "Expected", "Level", "Task", "Attempt", ...(isAdmin ? ["Actions"] : [])], rows)
    : element("p", {}, "No task is running.");
  return { content: [element("h1", {}, "Running tasks"), load(status), list, nextPage("tasks", query, page.next)], live: true };
}

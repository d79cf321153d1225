// The lists of jobs, running tasks and workers.

import { json } from "./api.js";
import { duration, element, progress, span, table } from "./dom.js";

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
    span(job.state, job.state),
    progress(done, job.state === "succeeded" ? done : total("max_points")),
    duration(job.seconds_left),
    job.owner,
    new Date(job.created_at).toLocaleString([], { dateStyle: "short", timeStyle: "short" }),
    span("wraps", job.waiting ?? job.error?.message.split("; ")[0]),
  ];
}

/** @param {URLSearchParams} query @returns {Promise<import("./main.js").View>} */
export async function jobsView(query) {
  const [status, page] = await Promise.all([json("status"), json(`jobs?${query}`)]);
  const filters = Object.entries(status.jobs).map(([state, count]) =>
    element("a", { href: `#/?state=${state}`, id: state, ariaCurrent: query.get("state") === state ? "true" : null }, `${count} ${state}`),
  );
  const list = page.items.length
    ? table(["Job", "State", "Points", "Time left", "Owner", "Submitted", "Note"], page.items.map(jobRow))
    : element("p", {}, "There are no jobs here yet. ", element("a", { href: "#/submit", id: "first" }, "Submit one."));
  const content = [element("h1", {}, "Jobs"), element("p", { className: "actions" }, filters), load(status), list, nextPage("", query, page.next)];
  return { content, live: true };
}

/** @param {URLSearchParams} query @returns {Promise<import("./main.js").View>} */
export async function workersView(query) {
  const [status, page] = await Promise.all([json("status"), json(`workers?${query}`)]);
  const rows = page.items.map((/** @type {any} */ { name, slots, busy_slots, capabilities, quarantined_until, draining, release }) => [
    name,
    quarantined_until ? span("failed", "in quarantine") : draining ? "draining" : "live",
    progress(busy_slots, slots),
    span("wraps", Object.entries(capabilities.programs).map((program) => program.join(" ")).join(", ")),
    `${capabilities.memory_mb} MB`,
    capabilities.tags.join(", "),
    release ?? "not stated",
  ]);
  const list = rows.length
    ? table(["Worker", "State", "Busy slots", "Programs", "Memory a slot", "Tags", "Release"], rows)
    : element("p", {}, "No worker is connected. Start one with ", element("code", {}, "ridge worker"), ".");
  return { content: [element("h1", {}, "Workers"), load(status), list, nextPage("workers", query, page.next)], live: true };
}

/** @param {URLSearchParams} query @param {import("./main.js").Handler} handler @returns {Promise<import("./main.js").View>} */
export async function tasksView(query, handler) {
  const [status, page] = await Promise.all([json("status"), json(`tasks?${query}`)]);
  const rows = page.items.map((/** @type {any} */ task) => [
    span("wraps", task.worker),
    duration(task.seconds),
    duration(task.expected_seconds),
    span("wraps", task.level),
    element("a", { href: `#/jobs/${task.job}`, id: `task-${task.id}` }, String(task.id)),
    String(task.attempt),
    element("button", { id: `requeue-${task.id}`, onclick: handler(() => json(`tasks/${task.id}/requeue`, { method: "POST" })) }, "Requeue"),
  ]);
  const list = rows.length
    ? table(["Worker", "Running for", "Expected", "Level", "Task", "Attempt", "For an admin"], rows)
    : element("p", {}, "No task is running.");
  return { content: [element("h1", {}, "Running tasks"), load(status), list, nextPage("tasks", query, page.next)], live: true };
}

// One job: its progress, its failure, or its result.

import { json, maySubmit, request } from "./api.js";
import { duration, element, progress, span, state, table } from "./dom.js";
import { settings } from "./settings.js";

/** @param {string[]} texts @returns {HTMLElement[]} */
const warnings = (texts) => texts.map((text) => element("p", { className: "warning" }, `Warning: ${text}`));

// Above this relative error, the report too writes a factor in the place of ±.
const WIDE = 0.3;

/** @param {{value: number, error: number}} estimate @returns {string} */
function withError({ value, error }) {
  if (value > 0 && error > WIDE * value) return `${value.toPrecision(3)} ×/÷ ${Math.exp(error / value).toPrecision(3)}`;
  return `${value.toPrecision(4)} ± ${error.toPrecision(2)}`;
}

/** @param {any} gas @returns {import("./dom.js").Child[]} */
function gasRow(gas) {
  const nearest = (/** @type {any} */ a, /** @type {any} */ b) => (Math.abs(a.temperature_k - 300) <= Math.abs(b.temperature_k - 300) ? a : b);
  const at = gas.estimate?.results.reduce(nearest);
  const rate = at && `${withError(at.crossings_per_ns)} at ${Number(at.temperature_k.toFixed(2))} K`;
  return [gas.name, progress(gas.high_level_points, gas.max_points), gas.stage, rate];
}

const LONGEST_FILE_NAME = 80;

/** The file is named after its job. @param {any} job @param {string} file @returns {Promise<void>} */
async function download(job, file) {
  const href = URL.createObjectURL(await (await request(`jobs/${job.id}/${file}`)).blob());
  const words = job.name.match(/[\p{L}\p{N}]+/gu) ?? [job.id];
  element("a", { href, download: `${words.join("-").slice(0, LONGEST_FILE_NAME)}-${file}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** @param {any} summary @returns {HTMLElement[]} */
function result(summary) {
  const figures = summary.figures.map((/** @type {any} */ { svg, caption }) =>
    element("figure", {}, new DOMParser().parseFromString(svg, "image/svg+xml").documentElement, element("figcaption", {}, caption)),
  );
  return [
    element("p", {}, summary.subtitle),
    ...warnings(summary.warnings),
    ...summary.tables.flatMap((/** @type {any} */ each) => [element("h3", {}, each.title), table(each.header, each.rows)]),
    element("p", { className: "muted" }, summary.note),
    element("div", { className: "figures" }, figures),
  ];
}

/** Cancel and Retry each keep a place of their own, so that a second click cannot undo the first.
 * @param {any} job @param {import("./main.js").Page} page @returns {HTMLElement} */
function actions(job, { handler, caller }) {
  const button = (/** @type {string} */ id, /** @type {string} */ text, /** @type {() => Promise<unknown>} */ action, disabled = false) =>
    element("button", { id, onclick: handler(action), disabled }, text);
  const steer = (/** @type {string} */ verb) => () => request(`jobs/${job.id}/${verb}`, { method: "POST" });
  const anew = (/** @type {string} */ verb) => async () => (location.hash = `#/submit?${verb}=${job.id}`);
  const [isOpen, hasSucceeded] = [job.state === "queued" || job.state === "running", job.state === "succeeded"];
  const maySteer = !hasSucceeded && (caller.role === "admin" || (maySubmit(caller) && caller.user === job.owner));
  const files = hasSucceeded ? [["report.html", "Report"], ["result.csv", "CSV"], ["points.xyz", "Points"]] : [];
  return element(
    "p",
    { className: "actions" },
    maySteer && [button("cancel", "Cancel", steer("cancel"), !isOpen), button("retry", "Retry", steer("retry"), isOpen)],
    files.map(([file, text]) => button(file, `Download ${text}`, () => download(job, file))),
    maySubmit(caller) && button("copy", "Copy", anew("copy")),
    maySubmit(caller) && hasSucceeded && button("extend", "Extend", anew("extend")),
  );
}

/** Only a job that has succeeded can no longer change.
 * @param {string} id @param {import("./main.js").Page} page @returns {Promise<import("./main.js").View>} */
export async function jobView(id, page) {
  const job = await json(`jobs/${id}`);
  const heading = [element("h1", {}, job.name || job.id), element("p", {}, state(job), span("muted", ` · ${job.owner} · ${job.id}`)), actions(job, page)];
  if (job.state === "succeeded") return { content: [...heading, ...result(await json(`jobs/${id}/summary`)), ...(await settings(id))], live: false };
  const content = [
    ...heading,
    job.waiting && element("p", { className: "warning" }, `Waiting: ${job.waiting}`),
    job.seconds_left !== null && element("p", {}, `At most about ${duration(job.seconds_left)} left.`),
    job.error && element("p", { className: "problem" }, `The job failed: ${job.error.message}`),
    job.error?.output && element("div", {}, element("h3", {}, "The end of the program's output"), element("pre", { tabIndex: 0 }, job.error.output)),
    ...warnings(job.warnings),
    table(["Gas", "Points", "Stage", "Crossings per ns so far"], job.gases.map(gasRow)),
    ...(await settings(id)),
  ];
  return { content, live: true };
}

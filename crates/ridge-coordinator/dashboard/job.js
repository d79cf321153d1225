// One job: its progress, its failure, or its result.

import { json, request } from "./api.js";
import { duration, element, progress, span, table } from "./dom.js";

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
  const rate = at && `${withError(at.crossings_per_ns)} at ${at.temperature_k} K`;
  return [gas.name, progress(gas.high_level_points, gas.max_points), gas.stage, rate];
}

/** @param {string} id @param {string} file @returns {Promise<void>} */
async function download(id, file) {
  const href = URL.createObjectURL(await (await request(`jobs/${id}/${file}`)).blob());
  element("a", { href, download: `${id}-${file}` }).click();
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

/** @param {string} id @param {import("./main.js").Handler} handler @returns {Promise<import("./main.js").View>} */
export async function jobView(id, handler) {
  const job = await json(`jobs/${id}`);
  const live = job.state === "queued" || job.state === "running";
  const button = (/** @type {string} */ id, /** @type {string} */ text, /** @type {() => Promise<unknown>} */ action) =>
    element("button", { id, onclick: handler(action) }, text);
  const heading = [element("h1", {}, job.name || job.id), element("p", {}, span(job.state, job.state), span("muted", ` · ${job.owner} · ${job.id}`))];
  if (job.state === "succeeded") {
    const files = [["report.html", "Report"], ["result.csv", "CSV"], ["points.xyz", "Points"]];
    const buttons = files.map(([file, text]) => button(file, `Download ${text}`, () => download(id, file)));
    return { content: [...heading, element("p", { className: "actions" }, buttons), ...result(await json(`jobs/${id}/summary`))], live };
  }
  const steer = () => request(`jobs/${id}/${live ? "cancel" : "retry"}`, { method: "POST" });
  const content = [
    ...heading,
    element("p", {}, button("steer", live ? "Cancel" : "Retry", steer)),
    job.waiting && element("p", { className: "warning" }, `Waiting: ${job.waiting}`),
    job.seconds_left !== null && element("p", {}, `At most about ${duration(job.seconds_left)} left.`),
    job.error && element("p", { className: "problem" }, `The job failed: ${job.error.message}`),
    job.error?.output && element("div", {}, element("h3", {}, "The end of the program's output"), element("pre", { tabIndex: 0 }, job.error.output)),
    ...warnings(job.warnings),
    table(["Gas", "Points", "Stage", "Crossings per ns so far"], job.gases.map(gasRow)),
  ];
  return { content, live };
}

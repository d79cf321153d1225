// A job's settings: to read, and to start another job from.

import { request } from "./api.js";
import { element, span, table } from "./dom.js";

/** A job never changes, and may be megabytes long, so the last one is kept. */
let last = { id: "", text: "" };

// JavaScript would round a seed of over 53 bits.
const LONG_SEED = /("seed":)(\d{16,})/;

/** Without the keys that are not set. @param {string} id @returns {Promise<any>} */
async function spec(id) {
  if (last.id !== id) last = { id, text: await (await request(`jobs/${id}/spec`)).text() };
  return JSON.parse(last.text.replace(LONG_SEED, '$1"$2"'), (_, value) => value ?? undefined);
}

/** Each setting's key and value. @param {any} value @param {string} key @returns {string[][]} */
function rows(value, key) {
  const isTable = (/** @type {any} */ item) => typeof item === "object" && !Array.isArray(item);
  if (Array.isArray(value) && value.some(isTable)) return value.flatMap((item, index) => rows(item, `${key}[${index}]`));
  if (Array.isArray(value)) return value.length ? [[key, value.map((item) => JSON.stringify(item)).join(", ")]] : [];
  if (isTable(value)) return Object.entries(value).flatMap(([name, item]) => rows(item, key ? `${key}.${name}` : name));
  const lines = String(value).trim().split("\n").length;
  return [[key, lines > 1 ? `a file of ${lines} lines` : String(value)]];
}

/** @param {string} id @returns {Promise<HTMLElement[]>} */
export async function settings(id) {
  const cells = rows(await spec(id), "").map(([key, value]) => [key, span("wraps", value)]);
  return [element("h2", {}, "Settings"), table(["Key", "Value"], cells)];
}

// The default budget, and the largest that the default integrator takes.
const USUAL_POINTS = 100;
const MOST_POINTS = 2000;

/** The job as JSON. One that `extends` it starts from its points, and has twice its budget.
 * @param {string} id @param {boolean} isExtension @returns {Promise<string>} */
export async function asNewJob(id, isExtension) {
  const job = await spec(id);
  if (!isExtension) return JSON.stringify(job, null, 2);
  // The extended job has taken over the points of these already.
  const { points, points_text, leave_out, ...integration } = job.integration ?? {};
  const max_points = Math.min(2 * (integration.max_points ?? USUAL_POINTS), MOST_POINTS);
  return JSON.stringify({ ...job, extends: id, integration: { ...integration, method: "l1", max_points } }, null, 2);
}

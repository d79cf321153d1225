// Submitting a job, from a short form or as a whole job file.

import { json, maySubmit } from "./api.js";
import { element, labelled } from "./dom.js";
import { asNewJob } from "./settings.js";

/** @typedef {{title: string, input: HTMLInputElement}} Field */

/** The forms are made once, so that they are as they were left when the user comes back.
 * @type {{short: HTMLElement, whole: HTMLElement, source: string} | null} */
let draft = null;
/** What was sent last, and its key. The same job under the same key is one job, however often it arrives. */
let sent = { body: "", key: "" };

/** @returns {void} */
export function forgetDraft() {
  [draft, sent] = [null, { body: "", key: "" }];
}

/** The coordinator reads short forms and units, so a field is sent as it was typed.
 * @param {HTMLInputElement} input @returns {string | undefined} */
const typed = (input) => input.value.trim() || undefined;

/** @param {string} body @param {string} type @returns {Promise<void>} */
async function send(body, type) {
  if (sent.body !== body) sent = { body, key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const job = await json("jobs", { method: "POST", body, headers: { "Content-Type": type, "Idempotency-Key": sent.key } });
  // The key guards against a lost answer. Whoever submits the same form again means another job.
  sent = { body: "", key: "" };
  location.hash = `#/jobs/${job.id}`;
}

/** @param {File} file @returns {Promise<string>} */
async function read(file) {
  const refuse = (/** @type {string} */ cause) => () => {
    throw Object.assign(new Error(`pore.file: ${file.name} ${cause}`), { field: "pore.file" });
  };
  let content = await file.arrayBuffer().catch(refuse("has been changed or moved since it was chosen; choose it again"));
  if (file.name.endsWith(".gz")) {
    const unpacked = new Response(new Blob([content]).stream().pipeThrough(new DecompressionStream("gzip")));
    content = await unpacked.arrayBuffer().catch(refuse("is damaged, or is not packed with gzip"));
  }
  const bytes = new Uint8Array(content);
  return new TextDecoder({ 255: "utf-16le", 254: "utf-16be" }[bytes[0]] ?? "utf-8").decode(bytes);
}

/** Marks the field that an error is about, and names it as the form does.
 * @param {any} error @param {[string, Field][]} fields Each with the start of its keys, the longest first. @returns {never} */
function blame(error, fields) {
  const field = fields.find(([key]) => error.field?.startsWith(key))?.[1];
  if (!field) throw error;
  field.input.ariaInvalid = "true";
  field.input.focus({ preventScroll: true });
  throw new Error(`${field.title}${error.message.slice(error.field.length)}`);
}

/** A built-in pore or a file. While there is a file, the list is off.
 * @param {string[]} names @returns {{list: any, file: any, remove: HTMLElement}} */
function poreInputs(names) {
  const list = element("select", { id: "pore" }, names.map((name) => element("option", {}, name)));
  const file = element("input", { id: "file", type: "file" });
  const remove = element("button", { id: "remove-file", type: "button", hidden: true }, "Remove the file");
  file.onchange = () => ([list.disabled, remove.hidden] = [file.files.length > 0, file.files.length === 0]);
  // The same file may be chosen again after it has been edited.
  file.onclick = remove.onclick = () => {
    file.value = "";
    file.onchange();
  };
  return { list, file, remove };
}

/** @param {any} builtins @param {import("./main.js").Handler} handler @returns {HTMLElement} */
function shortForm(builtins, handler) {
  const { list, file, remove } = poreInputs(builtins.pores);
  /** @type {(title: string, id: string, properties: object) => Field} */
  const field = (title, id, properties) => ({ title, input: element("input", { id, ...properties }) });
  const name = field("Name", "name", { maxLength: 200 });
  const density = field("Pores per nm²", "density", { placeholder: "from the cell or the built-in pore" });
  const strain = field("Strain", "strain", { placeholder: "none" });
  const gases = field("Gases", "gases", { value: "He H2", required: true });
  const temperatures = field("Temperatures", "temperatures", { value: "200 300 400", required: true });
  const pressure = field("Pressure", "pressure", { placeholder: "1 atm" });
  const level = field("High level", "level", { value: "gfn2", required: true });
  const points = field("Most high-level points", "points", { value: "100", required: true });
  const submit = async () => {
    const structure = file.files[0] ? { file: file.files[0].name, text: await read(file.files[0]) } : { builtin: list.value };
    const job = {
      name: typed(name.input),
      temperatures: temperatures.input.value,
      pressure: typed(pressure.input),
      pore: { ...structure, density: typed(density.input), strain: typed(strain.input) },
      gases: gases.input.value,
      levels: { high: level.input.value },
      integration: { max_points: points.input.value },
    };
    return send(JSON.stringify(job), "application/json");
  };
  const checked = () => {
    const pore = file.files[0] ? { title: "Structure file", input: file } : { title: "Built-in pore", input: list };
    const fields = { "pore.density": density, "pore.strain": strain, pore, name, gases, temperatures, pressure, levels: level, integration: points };
    form.querySelectorAll("[aria-invalid]").forEach((/** @type {HTMLElement} */ input) => (input.ariaInvalid = null));
    return submit().catch((error) => blame(error, Object.entries(fields)));
  };
  const row = (/** @type {Field} */ { title, input }, hint = "") => labelled(`${title}${hint}`, input);
  const form = element(
    "form",
    { onsubmit: handler(checked) },
    row(name),
    labelled("Built-in pore", list),
    labelled("Or a structure file (XYZ, CIF, POSCAR, PDB, MOL, coord)", file),
    remove,
    row(density, ". A hole in graphene or a file with no cell needs it for a permeance per area"),
    row(strain, ", as in 2 %, or a scan, as in 0, 2 %, 4 %"),
    row(gases, `, from ${builtins.gases.join(" ")}`),
    row(temperatures, ", in K or as in 25 °C"),
    row(pressure, ", in Pa or as in 1 bar"),
    row(level, ": gfn2, gfnff, lj, or as in pyscf pbe-d3bj/def2-svp"),
    row(points, " for each gas"),
    element("button", { id: "submit" }, "Submit"),
  );
  return form;
}

/** @param {import("./main.js").Handler} handler @returns {HTMLElement} */
function wholeForm(handler) {
  const text = element("textarea", { id: "text", rows: 14, required: true, spellcheck: false });
  const submit = () => send(text.value, text.value.trimStart().startsWith("{") ? "application/json" : "application/toml");
  const button = element("button", { id: "submit-text" }, "Submit the file");
  return element("form", { onsubmit: handler(submit) }, labelled("TOML or JSON, with structures as text", text), button);
}

/** With `copy` or `extend` in its address, it begins from that job.
 * @param {import("./main.js").Page} page @returns {Promise<import("./main.js").View>} */
export async function submitView({ query, handler, caller }) {
  if (!maySubmit(caller)) return { content: [element("p", {}, `A token with the role ${caller.role} cannot submit jobs.`)], live: false };
  draft ??= { short: shortForm(await json("builtins"), handler), whole: wholeForm(handler), source: "" };
  const earlier = query.get("extend") ?? query.get("copy");
  if (!earlier) return { content: [element("h1", {}, "Submit a job"), draft.short, element("h2", {}, "Or a whole job file"), draft.whole], live: false };
  if (draft.source !== String(query)) {
    /** @type {any} */ (draft.whole.querySelector("textarea")).value = await asNewJob(encodeURIComponent(earlier), query.has("extend"));
    draft.source = String(query);
  }
  const [title, hint] = query.has("extend")
    ? ["Extend a job", "The new job starts from all points of the earlier one. Its max_points is doubled; for more points also lower its tolerance."]
    : ["Copy a job", "Change what you like. Energies that are stored already are not calculated again."];
  return { content: [element("h1", {}, title), element("p", { className: "muted" }, hint), draft.whole], live: false };
}

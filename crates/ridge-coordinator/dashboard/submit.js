// Submitting a job, from a short form or as a whole job file.

import { json } from "./api.js";
import { element, labelled } from "./dom.js";

/** The coordinator reads short forms and units, so a field is sent as it was typed.
 * @param {HTMLInputElement} input @returns {string | undefined} */
const typed = (input) => input.value.trim() || undefined;

/** @param {string} body @param {string} type @returns {Promise<void>} */
async function send(body, type) {
  const job = await json("jobs", { method: "POST", body, headers: { "Content-Type": type } });
  location.hash = `#/jobs/${job.id}`;
}

/** @param {File} file @returns {Promise<string>} */
async function read(file) {
  const stream = file.name.endsWith(".gz") ? file.stream().pipeThrough(new DecompressionStream("gzip")) : file.stream();
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  return new TextDecoder({ 255: "utf-16le", 254: "utf-16be" }[bytes[0]] ?? "utf-8").decode(bytes);
}

/** @param {import("./main.js").Handler} handler @returns {Promise<import("./main.js").View>} */
export async function submitView(handler) {
  const builtins = await json("builtins");
  const select = (/** @type {string} */ id, /** @type {string[]} */ names) => element("select", { id }, names.map((name) => element("option", {}, name)));
  const name = element("input", { id: "name", maxLength: 200 });
  const pore = select("pore", builtins.pores);
  const file = element("input", { id: "file", type: "file" });
  const gases = element("input", { id: "gases", value: "He H2", required: true });
  const temperatures = element("input", { id: "temperatures", value: "200 300 400", required: true });
  const density = element("input", { id: "density", placeholder: "from the cell or the built-in pore" });
  const strain = element("input", { id: "strain", placeholder: "none" });
  const pressure = element("input", { id: "pressure", placeholder: "1 atm" });
  const level = element("input", { id: "level", value: "gfn2", required: true });
  const points = element("input", { id: "points", value: "100", required: true });
  const fromForm = async () => {
    const structure = file.files[0] ? { file: file.files[0].name, text: await read(file.files[0]) } : { builtin: pore.value };
    const job = {
      name: typed(name),
      temperatures: temperatures.value,
      pressure: typed(pressure),
      pore: { ...structure, density: typed(density), strain: typed(strain) },
      gases: gases.value,
      levels: { high: level.value },
      integration: { max_points: points.value },
    };
    return send(JSON.stringify(job), "application/json");
  };
  const text = element("textarea", { id: "text", rows: 10, required: true, spellcheck: false });
  const fromText = () => send(text.value, text.value.trimStart().startsWith("{") ? "application/json" : "application/toml");
  const content = [
    element("h1", {}, "Submit a job"),
    element(
      "form",
      { onsubmit: handler(fromForm) },
      labelled("Name", name),
      labelled("Built-in pore", pore),
      labelled("Or a structure file (XYZ, CIF, POSCAR, PDB, MOL, coord)", file),
      labelled("Pores per nm². A hole in graphene or a file with no cell needs it for a permeance per area", density),
      labelled("Strain, as in 2 %, or a scan, as in 0, 2 %, 4 %", strain),
      labelled(`Gases, from ${builtins.gases.join(" ")}`, gases),
      labelled("Temperatures, in K or as in 25 °C", temperatures),
      labelled("Pressure, in Pa or as in 1 bar", pressure),
      labelled("High level: gfn2, gfnff, lj, or as in pyscf pbe-d3bj/def2-svp", level),
      labelled("Most high-level points for each gas", points),
      element("button", {}, "Submit"),
    ),
    element("h2", {}, "Or a whole job file"),
    element("form", { onsubmit: handler(fromText) }, labelled("TOML or JSON, with structures as text", text), element("button", {}, "Submit the file")),
  ];
  return { content, live: false };
}

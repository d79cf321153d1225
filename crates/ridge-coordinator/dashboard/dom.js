// Builds elements. Strings always become text, never markup.

/** @typedef {Node | string | false | null | undefined} Child */

/** @param {string} tag @param {Record<string, any>} properties @param {...(Child | Child[])} children @returns {any} */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(.../** @type {(Node | string)[]} */ (children.flat().filter(Boolean)));
  return node;
}

/** @param {string[]} header @param {Child[][]} rows @returns {HTMLElement} */
export function table(header, rows) {
  const head = element("tr", {}, header.map((cell) => element("th", { scope: "col" }, cell)));
  // On a narrow screen each cell shows its column's name.
  const cell = (/** @type {Child} */ content, /** @type {number} */ column) => {
    const node = element("td", {}, content);
    node.dataset.label = header[column];
    return node;
  };
  const body = rows.map((row) => element("tr", {}, row.map(cell)));
  const className = isWide(header, body) ? "scroll wide" : "scroll";
  return element("div", { className }, element("table", {}, element("thead", {}, head), element("tbody", {}, body)));
}

// As in the report: so many characters fit across an A4 page, with this gap between two columns.
const PRINTED_WIDTH = 100;
const GAP = 2;

/** @param {string[]} header @param {HTMLTableRowElement[]} rows @returns {boolean} */
function isWide(header, rows) {
  const texts = (/** @type {number} */ column) => [...header[column].split(" "), ...rows.map((row) => row.cells[column]?.textContent ?? "")];
  const widths = header.map((_, column) => GAP + Math.max(...texts(column).map((text) => text.length)));
  return widths.reduce((sum, width) => sum + width, 0) > PRINTED_WIDTH;
}

/** A job that no worker can take is not running, whatever it has begun. @param {any} job @returns {HTMLElement} */
export function state(job) {
  const shown = job.state === "running" && job.waiting?.startsWith("no worker offers") ? "waiting" : job.state;
  return span(shown, shown);
}

/** @param {string} className @param {Child} content @returns {HTMLElement} */
export const span = (className, content) => element("span", { className }, content);

/** @param {string} text @param {HTMLElement} input @returns {HTMLElement} */
export const labelled = (text, input) => element("label", {}, text, input);

/** @param {number} value @param {number} max @returns {HTMLElement} */
export const progress = (value, max) => element("span", {}, element("progress", { value, max, ariaHidden: "true" }), `${value}/${max}`);

/** @param {number | null} seconds @returns {string} */
export function duration(seconds) {
  if (seconds === null) return "";
  if (seconds < 100) return `${Math.ceil(seconds)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** Replaces a container's content if it has changed, and keeps the keyboard's and the scrollbars' places.
 * @param {HTMLElement} container @param {Child[]} children @returns {void} */
export function update(container, children) {
  const next = element("div", {}, children);
  if (next.innerHTML === container.innerHTML) return;
  const focused = container.contains(document.activeElement) && document.activeElement?.id;
  const scrolled = [...container.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
  container.replaceChildren(...next.childNodes);
  container.querySelectorAll(".scroll").forEach((box, index) => (box.scrollLeft = scrolled[index] ?? 0));
  if (focused) document.getElementById(focused)?.focus();
}

// The public API. The token lasts as long as the tab.

/** @typedef {{user: string, role: string}} Caller */

/** @type {Caller | null} */
let known = null;

export const session = {
  /** @returns {string | null} */
  get token() {
    return sessionStorage.getItem("ridge-token");
  },
  set token(value) {
    known = null;
    if (value) sessionStorage.setItem("ridge-token", value);
    else sessionStorage.removeItem("ridge-token");
  },
};

/** Throws an error with the problem's detail, `status` and `field`. If no coordinator has answered, it `isOutage`.
 * @param {string} path @param {RequestInit} options @returns {Promise<Response>} */
export async function request(path, options = {}) {
  const headers = { Authorization: `Bearer ${encodeURI(session.token ?? "")}`, ...options.headers };
  const response = await fetch(`v1/${path}`, { ...options, headers }).catch(() => {
    throw Object.assign(new Error("The coordinator is not answering."), { isOutage: true });
  });
  if (response.ok) return response;
  const { status } = response;
  const problem = await response.json().catch(() => null);
  if (problem) throw Object.assign(new Error(problem.detail), { status, field: problem.field });
  if (status === 413) throw Object.assign(new Error("A proxy in front of the coordinator refuses a job of this size."), { status });
  throw Object.assign(new Error(`The coordinator is not answering (${status}).`), { status, isOutage: true });
}

/** @param {string} path @param {RequestInit} [options] @returns {Promise<any>} */
export const json = async (path, options) => (await request(path, options)).json();

/** Whose token it is. @returns {Promise<Caller>} */
export const caller = async () => (known ??= await json("me"));

/** @param {Caller} caller @returns {boolean} */
export const maySubmit = ({ role }) => role === "admin" || role === "user";

// Calls to the service. The key is kept for this tab only, and sent only as a header.

import { ask, byId, h } from "./dom.js";

const KEY = "myoserve-key";
let keyQuestion = null;

/** An RFC 9457 problem, or a failure to get any answer. */
export class Problem extends Error {
  constructor({ type = "", status = 0, detail, errors = [], job_id = null }) {
    super(detail);
    Object.assign(this, { kind: type.split(":").pop(), status, errors, jobId: job_id });
  }
}

export const hasKey = () => sessionStorage.getItem(KEY) !== null;

export function forgetKey() {
  sessionStorage.removeItem(KEY);
  location.reload();
}

export const getJson = async (path, options) => (await call(path, options)).json();
export const getBlob = async (path) => (await call(path)).blob();

/** `path` with those of `parameters` that have a value. A list repeats its name. */
export function withQuery(path, parameters) {
  const pairs = Object.entries(parameters)
    .flatMap(([name, value]) => [value].flat().map((one) => [name, one]))
    .filter(([, value]) => value != null && value !== "");
  return pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
}

/** Resolves to whether the job or recording was erased. */
export async function erase(path, what, consequence) {
  if (!(await ask(`Delete this ${what}?`, h("p", {}, consequence), "Delete"))) return false;
  await call(path, { method: "DELETE" });
  return true;
}

async function call(path, options = {}) {
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(path, { ...options, headers }).catch(() => {
      throw new Problem({ detail: "The server cannot be reached." });
    });
    if (response.ok) return response;
    const problem = await problemOf(response);
    if (response.status !== 401) throw problem;
    if (key !== sessionStorage.getItem(KEY)) continue; // Another call has asked meanwhile.
    keyQuestion ??= askForKey(key && problem.message).finally(() => (keyQuestion = null));
    if (!(await keyQuestion)) {
      throw new Problem({
        status: 401,
        detail: "This server needs an API key. Reload to give one.",
      });
    }
  }
}

async function problemOf(response) {
  const { status } = response;
  const content = await response.json().catch(() => ({}));
  return new Problem({ status, detail: `The server answered ${status}.`, ...content });
}

async function askForKey(refusal) {
  const input = h("input", {
    type: "password",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
    autocomplete: "off",
  });
  const content = h(
    "div",
    {},
    refusal && h("p", { class: "problem", role: "alert" }, refusal),
    h("label", { class: "field" }, "API key", input),
    h("p", { class: "muted" }, "It is kept until this tab is closed."),
  );
  if (!(await ask("This server needs a key", content, "Continue"))) return false;
  sessionStorage.setItem(KEY, input.value.trim());
  byId("forget-key").hidden = false;
  return true;
}

// Sending files, and asking how to read those that are refused or leave something unsaid.

import { getJson, Problem, withQuery } from "./api.js";
import { button, byId, h } from "./dom.js";
import { schemaForm } from "./form.js";

let optionsSchema;

export async function loadReadOptions() {
  optionsSchema = await getJson("/workbench/read-options.json");
}

const names = (files) => files.map((file) => file.name).join(", ");

/** One recording from one file, or from a file and its companions. */
async function read(files, options = {}) {
  const body = new FormData();
  for (const file of files) body.append("file", file);
  byId("reading").textContent = `Reading ${names(files)}…`;
  try {
    const info = await getJson(withQuery("/v1/recordings", options), { method: "POST", body });
    return { info, name: names(files), files, options, pick: {} };
  } finally {
    byId("reading").textContent = "";
  }
}

/**
 * The recordings that `files` hold. A refusal is shown with the read options, and what the user
 * then gets read goes to `onLater`.
 */
export async function upload(files, onLater) {
  try {
    return [await read(files)];
  } catch (problem) {
    if (!(problem instanceof Problem)) throw problem;
    const areSeparate = problem.kind === "invalid-input" && files.length > 1;
    if (areSeparate) return uploadApart(files, onLater);
    showRefusal(files, problem, onLater);
    return [];
  }
}

/** Companions share a base name, so files that do so stay together at first. */
async function uploadApart(files, onLater) {
  const stem = (file) => file.name.replace(/\.[^.]*$/, "");
  const stems = [...new Set(files.map(stem))];
  const groups =
    stems.length > 1
      ? stems.map((one) => files.filter((file) => stem(file) === one))
      : files.map((file) => [file]);
  const recordings = [];
  for (const group of groups) recordings.push(...(await upload(group, onLater)));
  return recordings;
}

function showRefusal(files, problem, onRead) {
  const card = h("section", { class: "card", "aria-label": "Refused file" });
  async function apart() {
    card.remove();
    onRead(await uploadApart(files, onRead));
  }
  const others = [
    files.length > 1 && button("Read each on its own", apart),
    button("Dismiss", () => card.remove()),
  ];
  const accept = (recording) => {
    card.remove();
    onRead([recording]);
  };
  const options = readOptionsForm(files, {}, accept, others);
  card.append(h("h2", {}, `Not read: ${names(files)}`), options.element);
  byId("refusals").append(card);
  options.showProblem(problem);
}

/** A form that reads `files` again with other options. */
export function readOptionsForm(files, options, onRead, otherButtons = []) {
  const form = schemaForm(optionsSchema, options);
  const submit = h("button", { class: "primary" }, "Read again");
  function showProblem({ message, errors }) {
    form.showProblem({ message, errors: errors.filter(({ pointer }) => pointer !== "/file") });
  }
  async function onsubmit(event) {
    event.preventDefault();
    submit.disabled = true;
    const recording = await read(files, form.read()).catch(showProblem);
    submit.disabled = false;
    if (recording) onRead(recording);
  }
  const actions = h("div", { class: "actions" }, submit, otherButtons);
  return { element: h("form", { class: "options", onsubmit }, form.element, actions), showProblem };
}

/** Files may be chosen, or dropped anywhere on the page. */
export function watchForFiles(onFiles) {
  const input = byId("files");
  input.addEventListener("change", () => {
    const files = [...input.files];
    input.value = "";
    if (files.length) onFiles(files);
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    window.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") onFiles([...event.dataTransfer.files]);
    });
  }
}

// Starts the workbench, and shows the page that the address names.

import { forgetKey, getJson, hasKey, Problem } from "./api.js";
import { Workbench } from "./workbench.js";
import { button, byId, fill, h } from "./dom.js";
import { showJobs, showRecordings } from "./history.js";
import { loadReadOptions, watchForFiles } from "./uploads.js";

function showPage(name) {
  for (const link of document.querySelectorAll("[data-page]")) {
    const isCurrent = link.dataset.page === name;
    link.ariaCurrent = isCurrent ? "page" : null;
    byId(link.dataset.page).hidden = !isCurrent;
  }
  byId("alert").hidden = true;
}

function route(catalog, workbench) {
  const [path, query] = location.hash.slice(2).split("?");
  const [section, id] = path.split("/");
  showPage(["jobs", "recordings"].includes(section) && !id ? section : "workbench");
  if (section === "jobs")
    return id ? workbench.openJob(id) : showJobs(catalog, new URLSearchParams(query));
  if (section !== "recordings") return undefined;
  if (id) return workbench.openRecording(id);
  return showRecordings((erased) => workbench.recordings.close(erased));
}

async function start() {
  byId("forget-key").hidden = !hasKey();
  byId("forget-key").addEventListener("click", forgetKey);
  const [{ items: catalog }] = await Promise.all([getJson("/v1/analyses"), loadReadOptions()]);
  const workbench = new Workbench(catalog);
  watchForFiles((files) => {
    location.hash = "#/";
    return workbench.openFiles(files);
  });
  window.addEventListener("hashchange", () => route(catalog, workbench));
  await route(catalog, workbench);
}

// A failure that has no place of its own on the page is shown at its top.
window.addEventListener("unhandledrejection", (event) => {
  if (event.reason instanceof Problem) event.preventDefault();
  const alert = byId("alert");
  const close = button("×", () => (alert.hidden = true), {
    class: "close",
    "aria-label": "Dismiss",
  });
  fill(alert, h("span", {}, event.reason.message), close).hidden = false;
});

start();

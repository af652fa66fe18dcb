// The panel that follows one job from its queue to its end.

import { erase, getJson } from "./api.js";
import { showCurl } from "./curl.js";
import { button, byId, fill, h, warningList } from "./dom.js";
import { duration, when } from "./format.js";
import { result } from "./result.js";

export const WAIT_BRIEFLY = { Prefer: "wait=1, return=minimal" }; // The page has the samples.
const RETRY_MS = 2000;

let watched = null;

export const statusBadge = (status) => h("span", { class: `badge ${status}` }, status);

export async function eraseJob(id) {
  const consequence = "Its request and result are erased for good. Its recordings stay.";
  const isErased = await erase(`/v1/jobs/${id}`, "job", consequence);
  if (isErased && watched?.id === id) closeJob();
  return isErased;
}

export function closeJob() {
  watched = null;
  byId("job").hidden = true;
  if (location.hash.startsWith("#/jobs/")) history.replaceState(null, "", "#/");
}

/**
 * Show `job`, whose recordings are named by `sources`, until it ends. Resolves to the ended job, or
 * to null if another took its place.
 */
export async function watchJob(job, analysis, sources) {
  const ticket = (watched = { id: job.id });
  const [status, body] = [h("span", { role: "status" }), h("div")];
  const tools = [
    button("As curl", async () => showCurl(analysis.path, (await getJson(job.links.self)).request)),
    button("Delete", () => eraseJob(job.id)),
  ];
  const heading = h("h2", { tabindex: -1 }, analysis.title);
  const header = h("header", {}, heading, status, h("div", { class: "actions" }, tools));
  const facts = h(
    "p",
    { class: "hint" },
    [...sources, when(job.created_at), ""].join(" · "),
    h("code", {}, job.id),
  );
  fill(byId("job"), header, body, facts).hidden = false;
  heading.focus();

  const meter = progressMeter(job);
  fill(body, meter.element);
  while (!job.finished_at) {
    if (status.textContent !== job.status) fill(status, statusBadge(job.status));
    meter.update(job);
    job = await nextState(job, meter).catch((problem) => {
      if (watched !== ticket) return job;
      closeJob();
      throw problem;
    });
    if (watched !== ticket) return null;
  }
  fill(status, statusBadge(job.status));
  fill(body, job.status === "succeeded" ? result(job, analysis.title) : failure(job));
  return job;
}

/** A job outlives a restart of the server, so an outage is waited out. */
async function nextState(job, meter) {
  try {
    return await getJson(job.links.self, { headers: WAIT_BRIEFLY });
  } catch (problem) {
    if (problem.status !== 0 && problem.status < 500) throw problem;
    meter.say(`${problem.message} Trying again…`);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    return job;
  }
}

function progressMeter({ links }) {
  const [bar, words] = [h("progress", { "aria-label": "Progress" }), h("span", { class: "muted" })];
  const cancel = button("Cancel", () => getJson(links.cancel, { method: "POST", headers: WAIT_BRIEFLY }));
  const say = (text) => (words.textContent = text);
  function update({ status, progress, remaining_s: remaining }) {
    bar.value = progress;
    const left = remaining === null ? "" : ` · about ${duration(remaining)} left`;
    say(status === "queued" ? "Waiting for a worker" : `${Math.floor(100 * progress)}%${left}`);
  }
  return { element: h("div", { class: "actions meter" }, bar, words, cancel), update, say };
}

function failure({ error, warnings }) {
  const cause = error && h("p", { class: "problem" }, h("b", {}, `${error.title}. `), error.detail);
  return [cause || h("p", { class: "muted" }, "The job was cancelled."), warningList(warnings)];
}

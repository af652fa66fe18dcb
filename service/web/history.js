// The lists of past jobs and of stored recordings.

import { erase, getJson, withQuery } from "./api.js";
import { button, byId, fill, h, severityBadge, table } from "./dom.js";
import { contents, count, outline, when } from "./format.js";
import { eraseJob, statusBadge } from "./job.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];
const PAGE_SIZE = 25;

const cells = (...items) => items.map((item) => h("td", {}, item));
const filter = (label, control) => h("label", { class: "field" }, label, control);

function choice(name, chosen, options) {
  const option = ([value, label]) => h("option", { value, selected: value === chosen }, label);
  return h("select", { name }, [["", "any"], ...options].map(option));
}

/** `query` holds the filters to start with. */
export function showJobs(catalog, query) {
  const titles = new Map(catalog.map(({ name, title }) => [name, title]));
  const text = (name, placeholder) =>
    h("input", { type: "text", name, placeholder, value: query.get(name) });
  return listing("jobs", {
    title: "Jobs",
    filters: [
      filter("Analysis", choice("analysis", query.get("analysis"), titles)),
      filter(
        "Status",
        choice(
          "status",
          query.get("status"),
          STATUSES.map((one) => [one, one]),
        ),
      ),
      filter("Label", text("label", "name=value")),
      filter("Recording", text("recording", "its id")),
    ],
    headings: ["Analysis", "Submitted", "Status", "Labels", "Warnings"],
    row: (job) =>
      cells(
        h("a", { href: `#/jobs/${job.id}` }, titles.get(job.analysis) ?? job.analysis),
        when(job.created_at),
        statusBadge(job.status),
        outline(job.labels),
        job.warnings.length > 0 &&
          h("span", {}, count(job.warnings.length, "warning"), " ", severityBadge(job.warnings)),
      ),
    erase: eraseJob,
  });
}

export function showRecordings(onErased) {
  return listing("recordings", {
    title: "Recordings",
    filters: [],
    headings: ["Recording", "Labels", "Uploaded", "Format", "Channels", "Jobs"],
    row: (recording) =>
      cells(
        h("a", { href: `#/recordings/${recording.id}` }, recording.name ?? contents(recording)),
        Object.entries(recording.labels)
          .map(([name, value]) => `${name}=${value}`)
          .join(", "),
        when(recording.created_at),
        recording.format,
        h(
          "span",
          { class: "preview" },
          recording.channels.map((channel) => channel.name).join(", "),
        ),
        h("a", { href: `#/jobs?recording=${recording.id}` }, "Its jobs"),
      ),
    async erase(id) {
      const consequence = "Its samples are erased for good. Finished jobs keep their results.";
      const isErased = await erase(`/v1/recordings/${id}`, "recording", consequence);
      if (isErased) onErased(id);
      return isErased;
    },
  });
}

/** A filtered table of `/v1/{name}`, a page at a time, in the section of that name. */
function listing(name, { title, filters, headings, row, erase: eraseItem }) {
  const days = [
    ["From", "created_after"],
    ["Until", "created_before"],
  ];
  const dates = days.map(([label, field]) =>
    filter(label, h("input", { type: "date", name: field })),
  );
  const form = h("form", {
    class: "filters",
    onchange: () => load(),
    onsubmit: (event) => event.preventDefault(),
  });
  const heading = h("h2", { tabindex: -1 }, title);
  const grid = table([...headings, h("span", { class: "visually-hidden" }, "Actions")], []);
  const footer = h("div", { class: "actions", role: "status" });
  let latest;

  function line(item) {
    async function remove() {
      if (!(await eraseItem(item.id))) return;
      element.remove();
      heading.focus();
    }
    const element = h("tr", {}, row(item), cells(button("Delete", remove)));
    return element;
  }

  async function load(cursor) {
    const query = Object.fromEntries(new FormData(form));
    query.created_after &&= new Date(`${query.created_after}T00:00`).toJSON();
    query.created_before &&= new Date(`${query.created_before}T24:00`).toJSON();
    const mine = (latest = getJson(
      withQuery(`/v1/${name}`, { ...query, cursor, limit: PAGE_SIZE }),
    ));
    const page = await mine.catch((problem) => ({ items: [], problem }));
    if (mine !== latest) return;
    const [body] = grid.tBodies;
    fill(body, cursor && [...body.rows], page.items.map(line));
    fill(
      footer,
      page.problem && h("p", { class: "problem" }, page.problem.message),
      !page.problem && !body.rows.length && h("p", { class: "muted" }, `No ${name} found.`),
      page.next_cursor && button("Show older", () => load(page.next_cursor)),
    );
  }

  fill(byId(name), heading, fill(form, filters, dates), h("div", { class: "wide" }, grid), footer);
  return load();
}

// What a succeeded job shows: findings, warnings, plot and downloads.

import { getBlob } from "./api.js";
import { button, fill, h, table, warningList } from "./dom.js";
import { rounded } from "./format.js";

// The title of each view, and its file's name where its path would make a poor one.
const VIEWS = {
  self: ["JSON", "job.json"],
  report: ["Report", "report.html"],
  plot_png: ["PNG"],
  plot_svg: ["SVG"],
  fhir: ["FHIR", "fhir.json"],
  hl7: ["HL7", "oru.hl7"],
};

let plotAddress;

export function result(job, title) {
  const rows = job.findings.map(findingRow);
  const findings = table(["Figure", "Value", "95% interval"], rows, { "aria-label": "Findings" });
  return [
    warningList(job.warnings),
    h("div", { class: "outcome" }, plot(job, title), h("div", { class: "findings" }, findings)),
    h("div", { class: "actions", role: "group", "aria-label": "Downloads" }, downloads(job)),
  ];
}

function findingRow({ label, value, unit, low, high, text }) {
  let digits = 4;
  while (
    low &&
    high &&
    low !== high &&
    digits < 10 &&
    rounded(low, digits) === rounded(high, digits)
  ) {
    digits++;
  }
  const figure = value === null ? text : rounded(value, digits);
  const ends = [low, high].map((end) => (end === null ? "undetermined" : rounded(end, digits)));
  const shown =
    figure === null
      ? h("span", { class: "muted" }, "not determined")
      : [h("b", {}, figure), unit && `\u00a0${unit}`];
  return h(
    "tr",
    {},
    h("th", { scope: "row" }, label),
    h("td", { class: value === null && "text" }, shown),
    h("td", { class: "muted" }, (low !== null || high !== null) && ends.join(" to ")),
  );
}

/** Fetched rather than linked, because an image's own request could not carry the key. */
function plot(job, title) {
  const figure = h("figure", {}, h("p", { class: "muted" }, "Drawing the plot…"));
  getBlob(job.links.plot_png).then(
    (blob) => {
      if (!figure.isConnected) return;
      URL.revokeObjectURL(plotAddress);
      plotAddress = URL.createObjectURL(blob);
      fill(figure, h("img", { src: plotAddress, alt: `Plot: ${title}` }));
    },
    (problem) => fill(figure, h("p", { class: "problem" }, problem.message)),
  );
  return figure;
}

function downloads(job) {
  const buttons = Object.entries(job.links).map(([link, path]) => {
    const ending = path.split("/").pop();
    const [title, file = ending] = VIEWS[link] ?? [ending];
    return button(title, () => download(path, `${job.id}-${file}`), { "data-link": link });
  });
  return [h("span", { class: "muted" }, "Download"), buttons];
}

async function download(path, name) {
  const address = URL.createObjectURL(await getBlob(path));
  h("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

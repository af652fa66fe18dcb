// A recording's impedance sweeps, one at a time, as a Bode plot.

import { getJson } from "./api.js";
import { fill, h } from "./dom.js";
import { axis, extent, logarithmicTicks, trace } from "./drawing.js";
import { brief, count } from "./format.js";

/** Takes and gives the same as `timeline`. */
export function spectra(recording, onPick) {
  const { id, spectra: sweeps } = recording.info;
  const plot = h("div");
  const options = sweeps.map(({ index, n_points: n }) =>
    h("option", {}, `Sweep ${index}: ${count(n, "point")}`),
  );
  const onchange = () => onPick({ index: select.selectedIndex });
  const select = h("select", { "aria-label": "Sweep", onchange }, options);
  let drawn;

  async function update() {
    const index = sweeps[recording.pick.index]?.index ?? 0;
    if (index === drawn) return;
    drawn = select.selectedIndex = index;
    const sweep = await getJson(`/v1/recordings/${id}/spectra/${index}`);
    if (index === drawn) fill(plot, bode(sweep));
  }

  const tools = sweeps.length > 1 && h("div", { class: "actions tools" }, select);
  return { element: h("div", {}, plot, tools), update };
}

function bode({ frequency_hz: frequencies, real_ohm: real, imaginary_ohm: imaginary }) {
  const xs = frequencies.map(Math.log10);
  const view = extent(xs);
  const magnitudes = real.map((part, index) => Math.log10(Math.hypot(part, imaginary[index])));
  const phases = real.map((part, index) => (Math.atan2(imaginary[index], part) * 180) / Math.PI);
  const track = (name, unit, values, describe) =>
    h(
      "div",
      { class: "track" },
      h("span", {}, h("b", {}, name), h("small", {}, unit)),
      h("div", { class: "area" }, trace(xs, values, view, `${name} against frequency`, describe)),
    );
  const tracks = [
    track("Magnitude", "Ω, logarithmic", magnitudes, (power) => brief(10 ** power, 3)),
    track("Phase", "degrees", phases),
  ];
  return [
    h("div", { class: "tracks few" }, tracks),
    axis("Frequency (Hz)", view, logarithmicTicks(view)),
  ];
}

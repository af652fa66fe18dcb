// Traces, rasters and axes. A drawing is WIDTH by HEIGHT units, stretched over its track.

import { h, svg } from "./dom.js";
import { brief } from "./format.js";

export const WIDTH = 1200;
const HEIGHT = 100;
const MARGIN = 6;

export const share = (value, [low, high]) => (high > low ? (value - low) / (high - low) : 0.5);

export function extent(values) {
  const limits = [Infinity, -Infinity];
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    limits[0] = Math.min(limits[0], value);
    limits[1] = Math.max(limits[1], value);
  }
  return limits;
}

function picture(path, label, kind) {
  const frame = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none" };
  return svg(
    "svg",
    { ...frame, role: "img", "aria-label": label },
    svg("path", { d: path, class: kind }),
  );
}

/** A line that breaks at each null, with its highest and lowest value written beside it. */
export function trace(xs, ys, view, label, describe = (y) => brief(y, 3)) {
  const limits = extent(ys);
  if (limits[0] > limits[1]) return h("span", { class: "note" }, "No samples here");
  const steps = ys.map((y, index) => {
    if (!Number.isFinite(y)) return "";
    const across = (WIDTH * share(xs[index], view)).toFixed(1);
    const down = (HEIGHT - MARGIN - (HEIGHT - 2 * MARGIN) * share(y, limits)).toFixed(1);
    return Number.isFinite(ys[index - 1]) ? `L${across} ${down}` : `M${across} ${down}h0`;
  });
  return [
    picture(steps.join(""), label, "trace"),
    h("span", { class: "limit high" }, describe(limits[1])),
    h("span", { class: "limit low" }, describe(limits[0])),
  ];
}

/** A row of marks for each motor unit, the first at the top. */
export function raster(units, view) {
  const row = HEIGHT / units.length;
  const marks = units.flatMap(({ times_s: times }, index) => {
    const columns = new Set(times.map((time) => Math.round(2 * WIDTH * share(time, view)) / 2));
    const visible = [...columns].filter((x) => x >= 0 && x <= WIDTH);
    return visible.map(
      (x) => `M${x} ${((index + 0.15) * row).toFixed(2)}v${(0.7 * row).toFixed(2)}`,
    );
  });
  return picture(marks.join(""), "Discharges of each motor unit", "marks");
}

export function linearTicks([low, high]) {
  if (!(high > low)) return [];
  const power = 10 ** Math.floor(Math.log10((high - low) / 8));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 8);
  const first = Math.ceil(low / step);
  const values = Array.from(
    { length: Math.floor(high / step) - first + 1 },
    (_, i) => (first + i) * step,
  );
  return values.map((value) => [value, String(Number(value.toPrecision(12)))]);
}

/** For an axis in log10 units: the decades, or round values where it spans under two. */
export function logarithmicTicks([low, high]) {
  if (high - low < 2) {
    const ticks = linearTicks([10 ** low, 10 ** high]);
    return ticks.filter((_, index) => index % 2 === 0).map(([at, text]) => [Math.log10(at), text]);
  }
  const decades = linearTicks([low, high]).filter(([power]) => Number.isInteger(power));
  return decades.map(([power]) => [power, brief(10 ** power)]);
}

export function axis(title, view, ticks) {
  const marks = ticks.map(([value, text]) => {
    const mark = h("span", {}, text);
    mark.style.left = `${100 * share(value, view)}%`;
    return mark;
  });
  return h(
    "div",
    { class: "track axis" },
    h("span", {}, title),
    h("div", { class: "ticks" }, marks),
  );
}

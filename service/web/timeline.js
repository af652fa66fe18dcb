// A recording's channels and discharges on one time axis, where a channel and a range are picked.

import { getJson, withQuery } from "./api.js";
import { button, fill, h, newId } from "./dom.js";
import { axis, extent, linearTicks, raster, share, trace, WIDTH } from "./drawing.js";
import { brief, count } from "./format.js";

const LEAST_DRAG_PIXELS = 4;
const NO_RANGE = [undefined, undefined];

const lengthOf = (channel) => channel.n_samples / channel.sampling_rate_hz;

/** `onPick` gets what changed. Call `update()` when `recording.pick` has changed. */
export async function timeline(recording, onPick) {
  const { id, channels, motor_units: listed } = recording.info;
  const path = `/v1/recordings/${id}`;
  const units = listed.length ? (await getJson(`${path}/motor-units`)).units : [];
  const timed = channels.filter((channel) => channel.sampling_rate_hz);
  const whole = extent([
    ...timed.flatMap((channel) => [0, lengthOf(channel)]),
    ...units.flatMap((unit) => extent(unit.times_s)),
  ]);
  const hasTime = whole[1] > whole[0];
  const group = newId();
  const [tracks, ruler] = [h("div", { class: "tracks" }), h("div")];
  let view = whole;
  let watcher;

  /** A channel goes by its name where that is unambiguous, else by its index. */
  function keyOf({ name, index }) {
    const isUnique = channels.filter((other) => other.name === name).length === 1;
    return isUnique && name && name.length <= 200 ? name : index;
  }

  function channelTrack(channel) {
    const { name, unit, sampling_rate_hz: rate, sweep } = channel;
    const pick = { channel: keyOf(channel) };
    const radio = h("input", { type: "radio", name: group, onchange: () => onPick(pick) });
    const facts = [sweep != null && `sweep ${sweep}`, unit, rate ? `${brief(rate)} Hz` : "no rate"];
    const title = h(
      "span",
      {},
      h("b", {}, name),
      h("small", {}, facts.filter(Boolean).join(" · ")),
    );
    const area = drawingArea(rate && hasTime, pick);
    const track = h("div", { class: "track" }, h("label", {}, radio, title), area);
    const draw = async () => area.append(...[await channelTrace(path, channel, view)].flat());
    return Object.assign(track, { draw, radio, channel });
  }

  function rasterTrack() {
    const area = drawingArea(hasTime, {});
    const title = h(
      "span",
      {},
      h("b", {}, "Discharges"),
      h("small", {}, count(units.length, "motor unit")),
    );
    const track = h("div", { class: "track tall" }, title, area);
    return Object.assign(track, { draw: () => area.append(raster(units, view)) });
  }

  function drawingArea(isTimed, pick) {
    const area = h("div", { class: isTimed ? "area timed" : "area" });
    area.addEventListener("pointercancel", update);
    watchDrag(area, (ends, isDone) => {
      const range =
        isTimed && ends && ends.map((end) => roundedTime(end, view)).sort((a, b) => a - b);
      const hasRange = range && range[0] < range[1];
      if (isDone) onPick(hasRange ? { ...pick, range } : pick);
      else if (hasRange) shade(range);
    });
    return area;
  }

  function shade([start, end]) {
    const percent = (time) => `${100 * Math.min(Math.max(share(time, view), 0), 1)}%`;
    tracks.classList.toggle("ranged", start !== undefined || end !== undefined);
    tracks.style.setProperty("--start", percent(start ?? whole[0]));
    tracks.style.setProperty("--end", percent(end ?? whole[1]));
  }

  /** Tracks are drawn as they scroll into sight, since a grid may have hundreds of channels. */
  function show(next) {
    view = next;
    watcher?.disconnect();
    watcher = new IntersectionObserver((entries, observer) => {
      for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
        observer.unobserve(target);
        target.draw();
      }
    });
    fill(tracks, units.length > 0 && rasterTrack(), channels.map(channelTrack));
    tracks.classList.toggle("few", tracks.children.length < 3);
    for (const track of tracks.children) watcher.observe(track);
    fill(ruler, hasTime && axis("Time (s)", view, linearTicks(view)));
    update();
  }

  const ends = ["From", "To"].map((label) => {
    const onchange = () =>
      onPick({ range: ends.map((end) => (end.value ? end.valueAsNumber : undefined)) });
    return h("input", {
      type: "number",
      step: "any",
      "aria-label": `${label}, in seconds`,
      onchange,
    });
  });
  const picked = () => (recording.pick.range ?? NO_RANGE).map((end, index) => end ?? whole[index]);
  const zoom = button("Zoom to range", () => picked()[0] < picked()[1] && show(picked()));
  const tools = h(
    "div",
    { class: "actions tools" },
    hasTime && [h("span", {}, "From"), ends[0], h("span", {}, "to"), ends[1], h("span", {}, "s")],
    hasTime && [zoom, button("Show all", () => show(whole))],
    button("Clear", () => onPick({ channel: undefined, range: NO_RANGE }), {
      "aria-label": "Clear the choice",
    }),
    h("span", { class: "muted" }, hasTime && "Drag over a trace to choose a range."),
  );

  function update() {
    const { channel: key, range = NO_RANGE } = recording.pick;
    for (const { radio, channel } of tracks.children) {
      if (radio) radio.checked = key === channel.index || key === keyOf(channel);
    }
    ends.forEach((input, index) => (input.value = range[index] ?? ""));
    shade(range);
  }

  show(whole);
  return { element: h("div", {}, tracks, ruler, tools), update };
}

async function channelTrace(path, channel, view) {
  const rate = channel.sampling_rate_hz;
  const stretch = rate && { start_s: Math.max(view[0], 0), end_s: view[1] };
  if (rate && Math.min(view[1], lengthOf(channel)) - stretch.start_s < 2 / rate)
    return trace([], []);
  const query = { max_points: 2 * WIDTH, ...stretch };
  const samples = await getJson(withQuery(`${path}/channels/${channel.index}`, query));
  const positions = samples.positions ?? samples.values.map((_, index) => index);
  const xs = rate ? positions.map((position) => samples.start_s + position / rate) : positions;
  return trace(
    xs,
    samples.values,
    rate ? view : [0, channel.n_samples - 1],
    `Trace of ${channel.name}`,
  );
}

/** The time at a share of the view, with no more digits than a drag can mean. */
function roundedTime(fraction, [low, high]) {
  const decimals = Math.min(Math.max(Math.ceil(-Math.log10((high - low) / 500)), 0), 12);
  return Number((low + fraction * (high - low)).toFixed(decimals));
}

/** `report(ends, isDone)` gets the drag's ends as shares of the width, or null for a click. */
function watchDrag(area, report) {
  let from = null;
  function ends({ clientX }) {
    const { left, width } = area.getBoundingClientRect();
    if (Math.abs(clientX - from) < LEAST_DRAG_PIXELS) return null;
    return [from, clientX].map((x) => Math.min(Math.max((x - left) / width, 0), 1));
  }
  area.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    from = event.clientX;
    area.setPointerCapture(event.pointerId);
  });
  area.addEventListener("pointermove", (event) => from !== null && report(ends(event), false));
  area.addEventListener("pointerup", (event) => from !== null && report(ends(event), true));
  area.addEventListener("lostpointercapture", () => (from = null));
}

// The open recordings: which are in use, and the one that is drawn. A recording here is
// {info, name, pick}, with its `files` and read `options` if it was uploaded from this page.

import { getJson } from "./api.js";
import { button, byId, fill, h, warningList } from "./dom.js";
import { contents } from "./format.js";
import { spectra } from "./spectra.js";
import { timeline } from "./timeline.js";
import { readOptionsForm } from "./uploads.js";

export class OpenRecordings {
  open = [];
  #used = new Set();
  shown = null;
  #drawings = [];

  /**
   * `onChange()` follows the user's changes of `used` and `shown`;
   * `onPick(recording, change)`, of a pick.
   */
  constructor({ onChange, onPick }) {
    Object.assign(this, { onChange, onPick });
  }

  get used() {
    return this.open.filter((recording) => this.#used.has(recording));
  }

  /** A stored recording. The server keeps no file names, so unnamed it goes by format and id. */
  async fetch(id) {
    const known = this.open.find((recording) => recording.info.id === id);
    if (known) return known;
    const info = await getJson(`/v1/recordings/${encodeURIComponent(id)}`);
    return { info, name: info.name ?? `${info.format} …${id.slice(-6)}`, pick: {} };
  }

  /** Open `recordings` and use them alone. */
  use(recordings) {
    this.open = [...new Set([...this.open, ...recordings])];
    this.#used = new Set(recordings);
    for (const { info, pick } of recordings) if (info.spectra.length > 1) pick.index ??= 0;
    this.#show(recordings[0] ?? null);
  }

  close(id) {
    if (!this.open.some((recording) => recording.info.id === id)) return;
    this.open = this.open.filter((recording) => recording.info.id !== id);
    this.#show(this.open.includes(this.shown) ? this.shown : (this.used[0] ?? null));
    this.onChange();
  }

  redrawPick() {
    for (const drawing of this.#drawings) drawing.update();
  }

  #list() {
    const items = this.open.map((recording) => {
      const { name, info } = recording;
      const toggle = ({ target }) => {
        this.#used[target.checked ? "add" : "delete"](recording);
        this.onChange();
      };
      const show = () => {
        if (this.#used.has(recording)) this.#show(recording);
        else this.use([recording]);
        this.onChange();
        byId("open-recordings").querySelector("[aria-current]").focus();
      };
      const checked = this.#used.has(recording);
      return h(
        "li",
        {},
        h("input", { type: "checkbox", checked, "aria-label": `Use ${name}`, onchange: toggle }),
        button([h("b", {}, name), h("small", {}, contents(info))], show, {
          class: "plain",
          "aria-current": recording === this.shown && "true",
        }),
        button("×", () => this.close(info.id), { class: "close", "aria-label": `Close ${name}` }),
      );
    });
    fill(byId("open-recordings"), items);
  }

  async #show(recording) {
    const isDrawn = recording === this.shown;
    this.shown = recording;
    this.#list();
    byId("viewer").hidden = !recording;
    if (!recording || isDrawn) return;
    const { info, name } = recording;
    const body = h("div");
    const facts = h("p", { class: "muted" }, `${info.format} · ${contents(info)}`);
    const heading = h("header", {}, h("h2", {}, name), facts);
    fill(byId("viewer"), heading, warningList(info.warnings), body, this.#readAgain(recording));
    const onPick = (change) => {
      Object.assign(recording.pick, change);
      this.redrawPick();
      this.onPick(recording, change);
    };
    this.#drawings = [];
    const kinds = [
      info.channels.length + info.motor_units.length && timeline,
      info.spectra.length && spectra,
    ];
    const drawings = await Promise.all(
      kinds.filter(Boolean).map((draw) => draw(recording, onPick)),
    );
    if (recording !== this.shown) return;
    this.#drawings = drawings;
    this.redrawPick();
    fill(
      body,
      drawings.map((drawing) => drawing.element),
    );
  }

  #readAgain(recording) {
    if (!recording.files) return null;
    const replace = (again) => {
      this.open = this.open.map((one) => (one === recording ? again : one));
      this.#used.add(again);
      this.#show(again);
      this.onChange();
    };
    const open = recording.info.channels.some((channel) => !channel.sampling_rate_hz);
    const form = readOptionsForm(recording.files, recording.options, replace);
    return h("details", { class: "about", open }, h("summary", {}, "Read options"), form.element);
  }
}

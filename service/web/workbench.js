// The workbench page: the open recordings, the chosen analysis with its form, and the job.

import { getJson, Problem } from "./api.js";
import { fits, pickOf, withPick, withRecordings } from "./binding.js";
import { showCurl } from "./curl.js";
import { button, byId, fill, h, prose } from "./dom.js";
import { schemaForm } from "./form.js";
import { outline, when } from "./format.js";
import { closeJob, WAIT_BRIEFLY, watchJob } from "./job.js";
import { OpenRecordings } from "./recordings.js";
import { upload } from "./uploads.js";

export class Workbench {
  recordings = new OpenRecordings({
    onChange: () => this.#followShelf(),
    onPick: (recording, change) => this.#followPick(recording, change),
  });
  #catalog;
  #analysis;
  #form;

  constructor(catalog) {
    this.#catalog = catalog;
    const on = (id, type, listener) => byId(id).addEventListener(type, listener);
    on("analysis", "change", ({ target }) => this.#startAfresh(this.#named(target.value)));
    on("example", "click", () => this.#startFromExample(this.#analysis));
    on("reset", "click", () => this.#startAfresh(this.#analysis));
    on("curl", "click", () => showCurl(this.#analysis.path, this.#form.read()));
    on("fields", "input", () => this.#followForm());
    on("analysis-form", "submit", (event) => {
      event.preventDefault();
      this.#run();
    });
    const runExample = (analysis) => {
      this.#startFromExample(analysis);
      this.#run();
    };
    const label = ({ title, name }) => [h("b", {}, title), h("small", {}, name)];
    fill(
      byId("examples"),
      catalog.map((one) => button(label(one), () => runExample(one))),
    );
    this.#startAfresh(catalog[0]);
  }

  async openFiles(files) {
    const use = (recordings) => recordings.length && this.#use(recordings);
    use(await upload(files, use));
  }

  async openRecording(id) {
    this.#use([await this.recordings.fetch(id)]);
  }

  /** A past job comes back with its request in the form, and those of its recordings that remain. */
  async openJob(id) {
    const job = await getJson(`/v1/jobs/${encodeURIComponent(id)}`);
    const unlessErased = (problem) => (problem.status === 404 ? null : Promise.reject(problem));
    const fetches = job.provenance.recordings.map((one) =>
      this.recordings.fetch(one.id).catch(unlessErased),
    );
    const recordings = (await Promise.all(fetches)).filter(Boolean);
    const analysis = this.#named(job.analysis);
    this.recordings.use(recordings);
    this.#choose(analysis, job.request);
    await this.#watch(job);
  }

  #named(name) {
    return this.#catalog.find((analysis) => analysis.name === name);
  }

  #fitsShelf(analysis) {
    return this.recordings.used.some((recording) => fits(analysis, recording));
  }

  #use(recordings) {
    closeJob();
    this.recordings.use(recordings);
    const fitting = this.#catalog.find((analysis) => this.#fitsShelf(analysis));
    if (fitting && !this.#fitsShelf(this.#analysis)) this.#startAfresh(fitting);
    else this.#followShelf();
  }

  #withShelf(analysis, request) {
    return withRecordings(analysis, request, this.recordings.used, this.recordings.shown);
  }

  /** An example brings its own data, so the recordings are put aside. */
  #startFromExample(analysis) {
    if (analysis.uploads) this.recordings.use([]);
    this.#choose(analysis, analysis.example);
  }

  #startAfresh(analysis) {
    this.#choose(analysis, this.#withShelf(analysis, {}));
  }

  #followShelf() {
    this.#choose(this.#analysis, this.#withShelf(this.#analysis, this.#form.read()));
  }

  #followPick(recording, change) {
    const folds = () => [...byId("fields").querySelectorAll("details")];
    const wereOpen = folds().map((fold) => fold.open);
    this.#fillForm(withPick(this.#analysis, this.#form.read(), recording, change));
    folds().forEach((fold, index) => (fold.open = wereOpen[index]));
  }

  #followForm() {
    const request = this.#form.read();
    for (const one of this.recordings.open) {
      one.pick = pickOf(this.#analysis, request, one) ?? one.pick;
    }
    this.recordings.redrawPick();
  }

  #choose(analysis, request) {
    this.#analysis = analysis;
    const kindOf = (one) => {
      if (!one.uploads) return "From parameters";
      if (!this.recordings.used.length) return "From a recording";
      return this.#fitsShelf(one) ? "For this data" : "For other data";
    };
    const groups = ["For this data", "From a recording", "From parameters", "For other data"].map(
      (label) => {
        const members = this.#catalog.filter((one) => kindOf(one) === label);
        const options = members.map(({ name, title }) => h("option", { value: name }, title));
        return options.length > 0 && h("optgroup", { label }, options);
      },
    );
    fill(byId("analysis"), groups).value = analysis.name;
    fill(
      byId("method"),
      h("p", {}, prose(analysis.method)),
      h("p", { class: "muted" }, analysis.citation),
    );
    this.#fillForm(request);
    this.#followForm();
  }

  #fillForm(request) {
    const { request_schema: schema, uploads } = this.#analysis;
    const isCommon = (name) => this.#catalog.every((one) => name in one.request_schema.properties);
    this.#form = schemaForm(schema, request, {
      first: [...(uploads?.fields ?? []), uploads?.list_field].filter(Boolean),
      aside: {
        title: "Labels and references",
        names: Object.keys(schema.properties).filter(isCommon),
      },
      recordings: this.recordings.open.map(({ info, name }) => ({ value: info.id, label: name })),
      jobs: succeededJobs,
    });
    const hint = schema.description && h("p", { class: "hint" }, prose(schema.description));
    fill(byId("fields"), hint, this.#form.element);
  }

  async #run() {
    const [form, run] = [this.#form, byId("run")];
    if (run.ariaDisabled) return;
    form.clearProblem();
    run.ariaDisabled = "true";
    let job;
    try {
      const headers = { "Content-Type": "application/json", ...WAIT_BRIEFLY };
      const body = JSON.stringify(form.read());
      job = await getJson(this.#analysis.path, { method: "POST", headers, body });
    } catch (problem) {
      if (!(problem instanceof Problem)) throw problem;
      closeJob(); // An earlier result would pass for this request's.
      form.showProblem(problem);
      return;
    } finally {
      run.ariaDisabled = null;
    }
    if (!byId("workbench").hidden) history.replaceState(null, "", `#/jobs/${job.id}`);
    await this.#watch(job, form);
  }

  async #watch(job, form = this.#form) {
    const nameOf = ({ id }) => this.recordings.open.find(({ info }) => info.id === id)?.name ?? id;
    const sources = job.provenance.recordings.map(nameOf);
    const ended = await watchJob(job, this.#named(job.analysis), sources);
    if (ended?.error?.errors.length && form === this.#form)
      form.showProblem(new Problem(ended.error));
  }
}

async function succeededJobs() {
  const { items } = await getJson("/v1/jobs?status=succeeded&limit=100");
  return items.map(({ id, analysis, created_at: created, labels }) => ({
    value: id,
    label: [analysis, when(created), outline(labels)].filter(Boolean).join(" · "),
  }));
}

// The widget for any schema, and those that hold others. Besides what fields.js describes, these
// have `child(step)`, by which a JSON pointer is followed, and may have an `anchor` for a note to
// stand after in place of the control.
//
// A `place` says where a widget stands: its field's `name`, its `label`, whether it is `required`
// or `fresh` (just added), and the `context`: the schema's `definitions`, and the `recordings` and
// `jobs()` that an id may name.

import { button, fill, h, prose } from "./dom.js";
import { choiceField, numbersField, textField } from "./fields.js";
import { fieldLabel, outline } from "./format.js";
import { isNumeric, namedValues, resembles, resolve, variantsOf } from "./schema.js";

const isNested = (schema) => schema.type === "object" || schema.type === "array";

function widgetFor(given, value, place) {
  const { context, name } = place;
  const schema = resolve(given, context.definitions);
  const variants = variantsOf(schema);
  if (name === "recording_id") return choiceField(schema, value, place, context.recordings);
  if (variants.every((one) => namedValues(one).length)) return choiceField(schema, value, place);
  if (!variants.some(isNested)) {
    return textField(schema, value, { ...place, suggest: /^job_ids?$/.test(name) && context.jobs });
  }
  if (schema.type === "array") {
    const items = resolve(schema.items ?? schema.prefixItems?.[0] ?? {}, context.definitions);
    if (isNumeric(items)) return numbersField(schema, items, value, place);
  }
  return group(schema, value, place);
}

/** The fields of an object, in the order of `names`. */
export function record(schema, value, context, names = Object.keys(schema.properties)) {
  const children = new Map();
  for (const name of names) {
    const property = schema.properties[name];
    const required = schema.required?.includes(name);
    const place = { name, label: fieldLabel(name), required, context };
    children.set(name, widgetFor(property, property.const ?? value?.[name], place));
  }
  const element = h(
    "div",
    { class: "record" },
    [...children.values()].map((one) => one.element),
  );
  if (children.has("recording_id")) hideDataBesideRecording(schema, children, context);
  function read() {
    const shown = [...children].filter(([, child]) => !child.element.hidden);
    const entries = shown.map(([name, child]) => [name, child.read()]);
    return Object.fromEntries(entries.filter(([, one]) => one !== undefined));
  }
  return { element, read, child: (step) => children.get(step) };
}

/** An input takes its data from a recording or from long lists of its own, never from both. */
function hideDataBesideRecording(schema, children, context) {
  const recording = children.get("recording_id");
  function update() {
    for (const [name, child] of children) {
      const { type, maxItems = Infinity } = resolve(schema.properties[name], context.definitions);
      child.element.hidden = type === "array" && maxItems > 3 && recording.read() !== undefined;
    }
  }
  recording.control.addEventListener("input", update);
  update();
}

/** A fold around an object, list or union. One that is not required can be left out again. */
function group(schema, value, place) {
  const { label, name, required } = place;
  const canBeNone = schema.nullable && schema.default != null;
  const [preview, body] = [h("span", { class: "preview" }), h("div", { class: "group-body" })];
  const control = h("summary", {}, h("span", { title: name }, label), preview);
  const element = h(
    "details",
    { class: "group", "data-name": name, oninput: describe },
    control,
    body,
  );
  let inner, absent;

  function set(next, fresh) {
    absent = next === null && canBeNone ? null : undefined;
    inner = next != null || required ? contentsOf(schema, next, { ...place, fresh }) : null;
    const start = schema.default ?? (schema.type === "array" ? [undefined] : {});
    const change = (text, to) =>
      button(text, () => changeTo(to), { "aria-label": `${text}: ${label}` });
    const actions = [
      !inner && change(schema.default == null ? "Add" : "Edit", start),
      !required &&
        (inner || absent === null) &&
        change(schema.default == null ? "Remove" : "Reset"),
      canBeNone && absent !== null && change("None", null),
    ];
    const hint = schema.description && h("p", { class: "hint" }, prose(schema.description));
    fill(
      body,
      hint,
      inner?.element,
      actions.some(Boolean) && h("div", { class: "actions" }, actions),
    );
    describe();
  }

  function changeTo(next) {
    set(next, true);
    changed(element, body.querySelector("input, select, textarea, summary, button"));
  }

  function describe() {
    const now = read();
    const shown = now === undefined ? (schema.default ?? now) : now;
    preview.textContent = previewOf(shown, place.context);
  }

  const read = () => (inner ? inner.read() : absent);
  set(value, place.fresh);
  element.open = Boolean(place.fresh || (required && value == null));
  return { element, control, read, child: (step) => inner?.child?.(step) };
}

function previewOf(value, { recordings = [] }) {
  if (value === undefined) return "";
  const recording = recordings.find((one) => one.value === value?.recording_id);
  if (!recording) return outline(value);
  return [recording.label, outline({ ...value, recording_id: null })].filter(Boolean).join(" · ");
}

function contentsOf(schema, value, place) {
  if (schema.variants) return union(schema.variants, value, place);
  if (schema.properties) return record(schema, value, place.context);
  if (schema.type === "array")
    return list(schema, value == null ? [undefined] : [value].flat(), place);
  return dictionary(schema, value ?? {}, place);
}

function union(variants, value, place) {
  const found = variants.findIndex((one) => resembles(value, one, place.context.definitions));
  const options = variants.map((one) => h("option", {}, one.title ?? one.type));
  const select = h(
    "select",
    { "aria-label": `Kind: ${place.label}`, oninput: () => choose() },
    options,
  );
  const holder = h("div");
  let inner;
  function choose(start) {
    const schema = variants[select.selectedIndex];
    inner = schema.properties
      ? record(schema, start, place.context)
      : widgetFor(schema, start, { ...place, required: true });
    fill(holder, inner.element);
  }
  select.selectedIndex = Math.max(found, 0);
  choose(found < 0 ? undefined : value);
  const element = h("div", { class: "record" }, select, holder);
  return { element, read: () => inner.read(), child: (step) => inner.child?.(step) };
}

function list(schema, values, place) {
  const { element, rows } = editableRows(values, schema.maxItems, place, (value, number, fresh) => {
    const item = { ...place, label: `Item ${number}`, required: true, fresh };
    return widgetFor(schema.items ?? schema.prefixItems?.[number - 1] ?? {}, value, item);
  });
  return {
    element,
    read: () => rows.map((row) => row.read() ?? null),
    child: (step) => rows[step],
  };
}

function dictionary(schema, value, place) {
  const values = Object.values(schema.patternProperties ?? {})[0] ?? schema.additionalProperties;
  const entries = Object.entries(value);
  const start = entries.length || !place.fresh ? entries : [undefined];
  const { element, rows } = editableRows(start, schema.maxProperties, place, ([key, one] = []) => {
    const name = textField({}, key, { name: "name", label: "Name" });
    const content = widgetFor(values || {}, one, { ...place, name: "value", label: "Value" });
    const pair = h("div", { class: "pair" }, name.element, content.element);
    return { ...content, name, control: name.control, anchor: pair, element: h("div", {}, pair) };
  });
  const named = () =>
    rows.filter((row) => row.name.read() !== undefined || row.read() !== undefined);
  return {
    element,
    read: () =>
      Object.fromEntries(named().map((row) => [row.name.read() ?? "", row.read() ?? null])),
    child: (step) => rows.find((row) => row.name.read() === step),
  };
}

/** Rows that can be added and removed. `make(value, number, fresh)` gives a row's widget. */
function editableRows(values, most = Infinity, place, make) {
  const rows = [];
  const holder = h("div", { class: "record" });
  const more = button("Add an item", () => changed(element, add(undefined, true).control), {
    "aria-label": `Add an item: ${place.label}`,
  });
  const element = h("div", { class: "record" }, holder, h("div", { class: "actions" }, more));
  let made = 0;

  function add(value, fresh) {
    const row = make(value, ++made, fresh);
    const remove = () => {
      rows.splice(rows.indexOf(row), 1);
      line.remove();
      more.disabled = false;
      changed(element, more);
    };
    const close = button("×", remove, { class: "close", "aria-label": `Remove item ${made}` });
    const line = h("div", { class: "row" }, row.element, close);
    holder.append(line);
    more.disabled = rows.push(row) >= most;
    return row;
  }

  for (const value of values) add(value, place.fresh && value === undefined);
  return { element, rows };
}

function changed(element, focus) {
  element.dispatchEvent(new Event("input", { bubbles: true }));
  focus?.focus();
}

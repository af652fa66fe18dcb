// The form's single controls. Each widget has an `element`, a `read()` that gives undefined for
// "left out", and a `control` to focus. What is typed wrongly is sent as typed: the server is the
// one judge of a request, and its answer is shown at the field.

import { fill, h, newId, prose } from "./dom.js";
import { bounds, isNumeric, length, namedValues, variantsOf } from "./schema.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

const WORDS = new Map([
  [true, "yes"],
  [false, "no"],
  [null, "none"],
]);

const shown = (value) => WORDS.get(value) ?? String(value).replaceAll("_", " ");
const asText = (value) => (Array.isArray(value) ? value.join(", ") : String(value ?? "none"));

function asNumber(text) {
  return NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** `choices` are {value, label}; by default, the values that the schema names. */
export function choiceField(schema, value, place, choices) {
  const hasDefault = schema.default != null;
  const named = variantsOf(schema).flatMap(namedValues);
  if (schema.nullable && hasDefault) named.push(null);
  const options = [
    { label: hasDefault ? `${shown(schema.default)} (default)` : "–" },
    ...(choices ?? named.map((one) => ({ value: one, label: shown(one) }))),
  ];
  if (value != null && !options.some((option) => option.value === value)) {
    options.push({ value, label: String(value) });
  }
  const isLong = options.some(({ label }) => label.length > 22);
  const select = h(
    "select",
    { class: isLong && "long" },
    options.map(({ label }) => h("option", {}, label)),
  );
  select.selectedIndex = Math.max(
    options.findIndex((option) => option.value === value),
    0,
  );
  return labelled(select, schema, place, "", () => options[select.selectedIndex].value);
}

export function textField(schema, value, place) {
  const variants = variantsOf(schema);
  const named = variants.flatMap(namedValues);
  const numeric = variants.find(isNumeric);
  const input = h("input", { type: "text" });
  const parse = (text) =>
    named.find((one) => String(one) === text) ?? (numeric ? asNumber(text) : text);
  const limits = variants.length === 1 && numeric ? bounds(numeric) : named.join(", ");
  const widget = labelled(input, schema, place, limits, typed(input, schema, value, parse));
  if (place.suggest) offer(widget, place.suggest);
  return widget;
}

export function numbersField(schema, items, value, place) {
  const isLong = (schema.maxItems ?? Infinity) > 1000;
  const input = isLong ? h("textarea", { rows: 2 }) : h("input", { type: "text" });
  const limits = [length(schema), bounds(items)].filter(Boolean).join(", each ");
  return labelled(input, schema, place, limits, typed(input, schema, value, parseNumbers));
}

/** Where spaces or lines separate the numbers, "1,5" stays whole, and so is refused, not misread. */
function parseNumbers(text) {
  const bare = text.replace(/^\[|\]$/g, "").trim();
  if (bare === "none") return [];
  return bare
    .split(/[\s;]/.test(bare) ? /\s*,\s+|[\s;]+|,$/ : ",")
    .filter(Boolean)
    .map(asNumber);
}

/** Fill a text control, and give the function that reads it. Untouched, it reads as it was set. */
function typed(input, schema, value, parse) {
  const canBeNone = schema.nullable && schema.default != null;
  const isGiven = value !== undefined && (value !== null || canBeNone);
  input.value = isGiven ? asText(value) || "none" : "";
  input.placeholder = schema.default == null ? "" : asText(schema.default);
  input.spellcheck = false;
  input.autocomplete = "off";
  const initial = input.value;
  return () => {
    if (isGiven && input.value === initial) return value;
    const text = input.value.trim();
    if (text === "") return undefined;
    return canBeNone && text === "none" ? null : parse(text);
  };
}

function labelled(control, schema, { name, label, required }, limits, read) {
  const [id, hintId] = [newId(), newId()];
  const canBeNone = schema.nullable && schema.default != null && control.tagName !== "SELECT";
  const facts = [required && "required", limits, canBeNone && "or none"]
    .filter(Boolean)
    .join(" · ");
  Object.assign(control, { id, name, ariaRequired: String(Boolean(required)) });
  control.setAttribute("aria-describedby", hintId);
  const hint = h(
    "p",
    { class: "hint", id: hintId },
    prose(schema.description),
    " ",
    facts && h("i", {}, facts),
  );
  const element = h(
    "div",
    { class: "field" },
    h("label", { for: id, title: name }, label),
    control,
    hint,
  );
  return { element, control, read };
}

function offer({ element, control }, suggest) {
  const list = h("datalist", { id: newId() });
  control.setAttribute("list", list.id);
  control.addEventListener("focus", async () => {
    fill(
      list,
      (await suggest()).map(({ value, label }) => h("option", { value }, label)),
    );
  });
  element.append(list);
}

// Building the page. Strings become text nodes and are never parsed as HTML.

export const byId = (id) => document.getElementById(id);

let lastId = 0;
export const newId = () => `part-${++lastId}`;

/** An element. An `on...` attribute is a listener; one that is null or false is left out. */
export function h(tag, attributes = {}, ...children) {
  return fill(assign(document.createElement(tag), attributes), ...children);
}

export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  return fill(assign(element, attributes), ...children);
}

/** Replace an element's children. Lists are flattened, and null and false are skipped. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export function button(label, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, label);
}

export function table(headings, rows, attributes = {}) {
  const head = h(
    "tr",
    {},
    headings.map((heading) => h("th", { scope: "col" }, heading)),
  );
  return h("table", attributes, h("thead", {}, head), h("tbody", {}, rows));
}

/** Text in which `backticks` mark code. */
export function prose(text = "") {
  return text.split("`").map((part, index) => (index % 2 ? h("code", {}, part) : part));
}

const SEVERITIES = {
  serious: "Serious: do not quote the headline figures.",
  caution: "Caution.",
  note: "Note.",
};

/** A badge of the worst severity among some warnings, or false if there are none. */
export function severityBadge(warnings) {
  const worst = Object.keys(SEVERITIES).find((one) => warnings.some((w) => w.severity === one));
  return worst !== undefined && h("span", { class: `badge ${worst}` }, worst);
}

export function warningList(warnings) {
  const items = warnings.map(({ code, message, severity }) =>
    h(
      "li",
      { class: severity },
      h("b", {}, SEVERITIES[severity]),
      ` ${message} `,
      h("code", {}, code),
    ),
  );
  return items.length > 0 && h("ul", { class: "warnings", "aria-label": "Warnings" }, items);
}

/** A modal question. Resolves to whether `action` was chosen. */
export function ask(title, content, action, dismissal = "Cancel") {
  const dialog = h("dialog", { "aria-label": title });
  const buttons = [
    action && h("button", { class: "primary", value: "yes" }, action),
    button(dismissal, () => dialog.close(), { autofocus: !content.querySelector("input") }),
  ];
  const actions = h("div", { class: "actions" }, buttons);
  dialog.append(h("form", { method: "dialog" }, h("h2", {}, title), content, actions));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
  });
}

function assign(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  return element;
}

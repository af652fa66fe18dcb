// A form for an object's JSON Schema, which can show the server's errors at their fields.

import { h, newId } from "./dom.js";
import { record } from "./groups.js";

/**
 * The fields named in `first` lead, then the required ones. Those in `aside.names` are folded away
 * under `aside.title`. `recordings` and `jobs()` give the ids that fields may name.
 */
export function schemaForm(schema, value, { first = [], aside, recordings, jobs } = {}) {
  const names = new Set([...first, ...(schema.required ?? []), ...Object.keys(schema.properties)]);
  const root = record(schema, value, { definitions: schema.$defs, recordings, jobs }, [...names]);
  const element = h("div", { class: "form" }, root.element);
  if (aside) {
    const fields = aside.names.map((name) => root.child(name).element);
    const body = h("div", { class: "group-body" }, fields);
    root.element.append(h("details", { class: "group" }, h("summary", {}, aside.title), body));
  }
  let undo = [];

  function clearProblem() {
    for (const step of undo.reverse()) step();
    undo = [];
  }

  function showProblem({ message, errors }) {
    clearProblem();
    const faults = errors.length ? errors : [{ pointer: "", detail: message }];
    const marked = faults.map(({ pointer, detail }) => {
      const [widget, rest] = follow(root, pointer);
      const text = rest.length ? `${rest.map(stepName).join(", ")}: ${detail}` : detail;
      const note = h("p", { class: "problem", id: newId(), role: "alert", tabindex: -1 }, text);
      undo.push(() => note.remove());
      if (widget === root) element.prepend(note);
      else undo.push(attach(note, widget));
      return { note, control: widget.control ?? note };
    });
    marked[0].control.focus();
    marked[0].note.scrollIntoView({ block: "nearest" });
  }

  return { element, read: root.read, showProblem, clearProblem };
}

const stepName = (step) => (/^\d+$/.test(step) ? `Value ${Number(step) + 1}` : step);

/** The deepest widget that a pointer reaches, and the steps that remain. */
function follow(widget, pointer) {
  const steps = pointer
    .split("/")
    .slice(1)
    .map((s) => s.replaceAll("~1", "/").replaceAll("~0", "~"));
  while (steps.length && widget.child?.(steps[0])?.element.hidden === false) {
    widget = widget.child(steps.shift());
  }
  return [widget, steps];
}

/** Put a note at a widget and unfold what hides it. Gives the function that unmarks the widget. */
function attach(note, { element, control, anchor = control }) {
  anchor.after(note);
  for (let around = element; around; around = around.parentElement) {
    if (around.tagName === "DETAILS") around.open = true;
  }
  const described = control.getAttribute("aria-describedby") ?? "";
  control.setAttribute("aria-describedby", `${note.id} ${described}`);
  control.ariaInvalid = "true";
  return () => {
    control.setAttribute("aria-describedby", described);
    control.ariaInvalid = null;
  };
}

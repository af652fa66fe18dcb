// The curl call that makes the same request. It names the key's variable, never the key.

import { hasKey } from "./api.js";
import { ask, button, h } from "./dom.js";

const LONGEST_ARGUMENT = 4000;

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function curlCommand(path, request) {
  const body = JSON.stringify(request);
  const lines = [
    `curl -sS --fail-with-body ${quoted(location.origin + path)}`,
    hasKey() && '-H "Authorization: Bearer $MYOSERVE_API_KEY"',
    "-H 'Prefer: wait=60'",
    // A system limits the length of an argument, but not of a here-document.
    body.length > LONGEST_ARGUMENT ? `--json @- <<'JSON'\n${body}\nJSON` : `--json ${quoted(body)}`,
  ];
  return lines.filter(Boolean).join(" \\\n  ");
}

export function showCurl(path, request) {
  const text = h("textarea", {
    class: "command",
    readonly: true,
    rows: 9,
    "aria-label": "Command",
  });
  const outcome = h("span", { class: "muted", role: "status" });
  text.value = curlCommand(path, request);
  async function copy() {
    text.select();
    try {
      await navigator.clipboard.writeText(text.value);
      outcome.textContent = "Copied.";
    } catch {
      outcome.textContent =
        "The browser keeps the clipboard from this page. Copy the selected text.";
    }
  }
  const content = h("div", {}, text, h("div", { class: "actions" }, button("Copy", copy), outcome));
  return ask("The same call with curl", content, null, "Close");
}

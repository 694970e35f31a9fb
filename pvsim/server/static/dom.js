// Making elements. Text is only ever set as text, so nothing from a file can become markup.

const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

const shown = (children) => children.flat(9).filter((child) => child || child === 0);

function furnish(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style")
      for (const pair of Object.entries(value)) node.style.setProperty(...pair);
    else if (name.startsWith("aria-") && typeof value === "boolean") node.setAttribute(name, value);
    else if (value !== false && value !== null && value !== undefined) {
      node.setAttribute(name, value === true ? "" : value);
    }
  }
  node.append(...shown(children));
  return node;
}

export const el = (tag, attributes = {}, ...children) =>
  furnish(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  furnish(document.createElementNS(SVG, tag), attributes, children);

export const button = (text, onclick, attributes = {}) =>
  el("button", { type: "button", onclick, ...attributes }, text);

/** Replace what a node holds. The focus stays with the element of the same id. */
export function fill(node, ...children) {
  const focused = node.contains(document.activeElement) && document.activeElement.id;
  node.replaceChildren(...shown(children));
  if (focused) byId(focused)?.focus({ preventScroll: true });
  return node;
}

/** Options are `{value, label, group}`. */
export function select(options, value, onchange, attributes = {}) {
  const node = el("select", { ...attributes, onchange: () => onchange(node.value) });
  let group = node;
  for (const option of options) {
    if ((option.group ?? "") !== (group.label ?? "")) {
      group = option.group ? node.appendChild(el("optgroup", { label: option.group })) : node;
    }
    group.append(el("option", { value: option.value, disabled: option.disabled }, option.label));
  }
  node.value = value;
  return node;
}

export const labelled = (text, control, after = null) =>
  el(
    "label",
    { class: "labelled" },
    el("span", {}, text),
    el("span", { class: "row" }, control, after),
  );

/** A table as the report has it: its first `text_columns` hold words, and the rest numbers. */
export function table({ title, head, rows, caption, text_columns: words = 1, lines, style }) {
  const kind = (at) => (at < words ? null : "number");
  const cells = (row) =>
    row.map((cell, at) => el(at ? "td" : "th", { class: kind(at), scope: !at && "row" }, cell));
  return el(
    "section",
    { class: style ?? (lines && "lines") },
    title && el("h2", {}, title),
    el(
      "div",
      { class: "scrolls" },
      el(
        "table",
        {},
        el(
          "thead",
          {},
          el(
            "tr",
            {},
            head.map((cell, at) => el("th", { class: kind(at), scope: "col" }, cell)),
          ),
        ),
        el(
          "tbody",
          {},
          rows.map((row) => el("tr", {}, cells(row))),
        ),
      ),
    ),
    caption && el("p", { class: "caption" }, caption),
  );
}

export const empty = (title, text, ...more) =>
  el("div", { class: "empty" }, el("h2", {}, title), el("p", {}, text), more);

export function dialog(title, ...children) {
  const node = byId("dialog");
  const close = button("×", () => node.close(), { class: "quiet close", "aria-label": "Close" });
  fill(node, el("h2", { id: "dialog-title" }, title), children, close);
  byId("toast").replaceChildren();
  if (node.open) return node;
  // The button that opened it may have been made anew by then, and the browser would lose it.
  const { id } = document.activeElement;
  node.addEventListener("close", () => document.activeElement.id || byId(id)?.focus(), {
    once: true,
  });
  node.showModal();
  return node;
}

let toastTimer;

export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), 4000);
}

/** What concerns the whole page. It stays until it is dismissed, or until a change succeeds. */
export function banner(text = null, ...actions) {
  const dismiss = button("Dismiss", () => banner(), { class: "quiet" });
  fill(byId("banner"), text && [el("p", {}, text), actions, dismiss]);
}

// One control, made from the server's description of a parameter.

import { button, el, fill } from "./dom.js";
import { short, stated, typed, withUnit } from "./format.js";

const BARE_NUMBER = /^[-+−]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const GESTURE_PAUSE = 1000; // In ms. Keys that follow each other faster are undone together.

/** What was typed, as a scenario states it. The server reads any unit, and explains a mistake. */
export function parse(control, text) {
  const words = text.trim();
  if (!words) return null;
  if (control.kind === "text" || !BARE_NUMBER.test(words)) return words;
  const number = Number(words.replace("−", "-"));
  return Number.isFinite(number) ? stated(control, number) : words;
}

export function helpOf(control) {
  const bounds = [
    ["min", "at least"],
    ["above", "more than"],
    ["max", "at most"],
  ]
    .filter(([key]) => typeof control[key] === "number")
    .map(([key, words]) => `${words} ${withUnit(short(control[key]), control.printed_unit)}`);
  const derived = control.derived && "It now follows from the other values.";
  return [control.description, bounds.length && `Allowed: ${bounds.join(", ")}.`, derived]
    .filter(Boolean)
    .join(" ");
}

function textOf({ value, stated: isStated, derived }) {
  if (value === null || value === undefined || derived) return "";
  return typeof value === "number" ? typed(value, isStated ? 6 : 4) : String(value);
}

function textInput(id, set, self) {
  const input = el("input", { id, type: "text", autocomplete: "off", spellcheck: "false" });
  let isTyping = false;
  const send = (value, gesture) => {
    isTyping = false;
    set(
      value ?? (self.control.optional && self.control.stated !== undefined ? false : null),
      gesture,
    );
  };
  input.addEventListener("input", () => (isTyping = true));
  input.addEventListener("change", () => send(parse(self.control, input.value)));
  input.addEventListener("keydown", (event) => {
    const way = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    const step = self.control.kind === "whole" ? 1 : self.control.slider?.step;
    const now = Number(input.value || (self.control.value ?? 0));
    if (event.key === "Escape" && self.control.stated !== undefined) {
      isTyping = false;
      self.forget();
    } else if (way && step && Number.isFinite(now)) {
      event.preventDefault();
      input.value = typed(now + way * step, 10);
      send(parse(self.control, input.value), self.gesture());
    }
  });
  const write = (control) => {
    const usual = control.derived
      ? typed(control.value)
      : control.stated === undefined
        ? ""
        : control.unset;
    input.placeholder = control.example ?? usual;
    input.classList.toggle("blank", !input.placeholder);
    input.classList.toggle("derived", Boolean(control.derived));
    if (!(isTyping && input === document.activeElement)) input.value = textOf(control);
  };
  return { input, write };
}

function choiceInput(id, set) {
  let values = [];
  const input = el("select", { id, onchange: () => set(values[input.selectedIndex]) });
  function write({ options, optional, value, unset }) {
    const all = [
      ...(optional ? [{ value: false, label: unset[0].toUpperCase() + unset.slice(1) }] : []),
      ...options,
    ];
    const now = value === null && optional ? false : value;
    if (!all.some((option) => option.value === now))
      all.push({ value: now, label: "As stated", disabled: true });
    const next = all.map((option) => option.value);
    if (String(next) !== String(values))
      fill(
        input,
        all.map(({ label, disabled }) => el("option", { disabled }, label)),
      );
    values = next;
    input.selectedIndex = values.indexOf(now);
  }
  return { input, write };
}

function switchInput(id, set) {
  const input = el("input", { id, type: "checkbox", onchange: () => set(input.checked) });
  return { input, write: ({ value }) => (input.checked = Boolean(value)) };
}

function sliderFor(self, input, set) {
  const label = `${self.control.label}, slider`;
  const node = el("input", { type: "range", id: `${input.id}:slider`, "aria-label": label });
  node.addEventListener("pointerdown", () => self.gesture("held"));
  node.addEventListener("pointerup", () => self.gesture("released"));
  node.addEventListener("input", () => {
    input.value = node.value;
    paint();
    set(stated(self.control, node.valueAsNumber), self.gesture());
  });
  function paint() {
    node.style.setProperty(
      "--filled",
      `${(100 * (node.value - node.min)) / (node.max - node.min)}%`,
    );
    node.setAttribute("aria-valuetext", withUnit(node.value, self.control.printed_unit));
  }
  function write({ slider, value, default: usual }) {
    // A range that follows the value must not move under the hand.
    if (slider && node !== document.activeElement) Object.assign(node, slider);
    node.value = value ?? usual ?? node.min;
    node.classList.toggle("unset", value === null);
    paint();
  }
  return { node, write };
}

/** Gives the name of the present gesture: one drag, or keys in quick succession. */
function gestures(path) {
  let [name, last, isHeld] = [null, 0, false];
  return (event) => {
    if (event === "held" || (!isHeld && Date.now() - last > GESTURE_PAUSE))
      name = `${path} ${Date.now()}`;
    isHeld = event ? event === "held" : isHeld;
    last = Date.now();
    return name;
  };
}

/** `set(value, gesture)` is called for each change, with null for the default. */
export function field(control, set, { prefix = "field", onForget = () => {} } = {}) {
  const id = `${prefix}:${control.path}`.replaceAll(/\s/g, "_");
  const self = { control, gesture: gestures(control.path), forget: onForget };
  const make = { choice: choiceInput, switch: switchInput }[control.kind] ?? textInput;
  const { input, write } = make(id, set, self);
  const slider = control.primary && control.slider ? sliderFor(self, input, set) : null;
  const unit = el("span", { class: "unit", id: `${id}:unit` }, control.printed_unit);
  const [error, help] = [
    el("p", { class: "error", id: `${id}:error`, role: "alert" }),
    el("span", { id: `${id}:help`, hidden: true }),
  ];
  const undoLabel = `Reset ${control.label.toLowerCase()}`;
  const reset = button("↺", () => [set(null), input.focus()], {
    class: "quiet reset",
    title: undoLabel,
    "aria-label": undoLabel,
    hidden: true,
  });
  const list =
    control.suggestions &&
    el(
      "datalist",
      { id: `${id}:list` },
      control.suggestions.map((value) => el("option", { value })),
    );
  if (list) input.setAttribute("list", list.id);
  input.setAttribute("aria-describedby", [unit, error, help].map((node) => node.id).join(" "));
  const entry = el(
    "span",
    { class: "entry" },
    input,
    make === textInput && control.printed_unit && unit,
  );
  const node = el("div", { class: `field ${control.kind}`, "data-path": control.path });
  node.append(
    el("label", { for: id }, control.label),
    reset,
    entry,
    slider?.node ?? "",
    error,
    help,
    list ?? "",
  );

  /** With `keepsInput`, what the user has entered stays, as it does beside its mistake. */
  function update(next, { canReset = false, keepsInput = false } = {}) {
    self.control = next;
    help.textContent = helpOf(next);
    reset.hidden = !(canReset && next.stated);
    if (keepsInput) return;
    write(next);
    slider?.write(next);
  }
  function explain(...content) {
    fill(error, content);
    input.setAttribute("aria-invalid", Boolean(content[0]));
  }
  update(control);
  return { node, update, explain, input, isTyped: make === textInput };
}

// The panel of controls. It is made anew only when the design has other controls than before.

import { change } from "./changes.js";
import { banner, button, byId, el, fill, select } from "./dom.js";
import { field, helpOf } from "./field.js";
import { short, withUnit } from "./format.js";
import { chooseModule } from "./module-dialog.js";
import { addSink } from "./sink-dialog.js";
import { controls, design, kept, live, on, presetOf, save } from "./state.js";
import { askAboutWeather } from "./weather-dialog.js";

const HINT =
  "Point at a control to see what it means. A value can be typed in any unit, such as 4 ft.";

let fields = new Map();
let places = new Map();
let shape = null;

function folding(key, summary, isOpen, kind, ...children) {
  const node = el(
    "details",
    { class: kind, open: kept.opened[key] ?? isOpen },
    el("summary", { id: `fold:${key}` }, summary),
    children,
  );
  node.addEventListener("toggle", () => {
    kept.opened[key] = node.open;
    save();
  });
  return node;
}

/** Where a mistake is shown that belongs to no parameter. */
const placeFor = (source) =>
  places.set(source, el("p", { class: "error", role: "alert" })).get(source);

function fieldFor(control) {
  const set = (value, gesture) =>
    change({ source: control.path, edit: { set: { [control.path]: value } }, gesture });
  const onForget = () => {
    live.mistake = null;
    refresh();
  };
  return fields.set(control.path, field(control, set, { onForget })).get(control.path).node;
}

function fieldsOf({ title, controls: all }) {
  const rest = all.filter((control) => !control.primary);
  const heading = (control, at) =>
    control.within && control.within !== rest[at - 1]?.within && el("h4", {}, control.within);
  const summary = ["More", el("span", { class: "unseen" }, ` of ${title}`)];
  const more = rest.map((control, at) => [heading(control, at), fieldFor(control)]);
  return [
    all.filter((control) => control.primary).map(fieldFor),
    rest.length > 0 && folding(`more ${title}`, summary, false, "more", more),
  ];
}

function sinkOf(part) {
  const remove = () => change({ source: "sinks", edit: { remove: part.name } });
  const cross = button("×", remove, {
    class: "quiet",
    "aria-label": `Remove ${part.title}`,
    title: `Remove ${part.title}`,
  });
  const head = el(
    "div",
    { class: "sink-head", "data-help": part.description },
    el("h3", {}, part.title),
    cross,
  );
  return el(
    "div",
    { class: "sink", role: "group", "aria-label": part.title },
    head,
    fieldsOf(part),
  );
}

function groupOf(part) {
  const chosen = el(
    "div",
    { class: "row chosen" },
    el("span", { id: "module-name" }),
    button("Choose…", chooseModule, { id: "choose-module", "aria-label": "Choose a module" }),
  );
  const own = part.group === "module" && [chosen, placeFor("module")];
  return folding(part.group, el("h2", {}, part.title), true, "group", own, fieldsOf(part));
}

/** The module and the weather's options stay. An empirical model has no module, so it is put by. */
export function withPreset(name) {
  const { scenario: fresh } = live.catalogue.presets.find((preset) => preset.name === name);
  return ({ scenario, spareModule }) => {
    const own =
      scenario.module &&
      (scenario.preset ? scenario.module : { type: "Module", ...scenario.module });
    const module = scenario.model ? spareModule : own;
    const next = { ...fresh, weather: scenario.weather, module: fresh.model ? undefined : module };
    return { scenario: next, spareModule: fresh.model ? module : undefined };
  };
}

function presetChoice() {
  const options = live.catalogue.presets.map(({ name, label, group }) => ({
    value: name,
    label,
    group,
  }));
  options.sort((a, b) => (b.group === "Mountings") - (a.group === "Mountings"));
  if (!presetOf(design().scenario))
    options.unshift({ value: "", label: "From a scenario file", disabled: true });
  const choose = (name) => change({ source: "preset", to: withPreset(name) });
  const about = el("p", { class: "caption", id: "preset-about" });
  const choice = select(options, "", choose, { id: "preset", "aria-describedby": about.id });
  return el(
    "div",
    { class: "preset" },
    el("label", { for: "preset" }, "Preset"),
    choice,
    about,
    placeFor("preset"),
  );
}

function build(parts) {
  [fields, places] = [new Map(), new Map()];
  const sinks = parts.filter((part) => part.group === "sinks");
  const add = button("Add a heat path…", addSink, { id: "add-sink" });
  fill(
    byId("controls"),
    presetChoice(),
    parts.filter((part) => part.group !== "sinks").map(groupOf),
    !design().scenario.model &&
      folding(
        "sinks",
        el("h2", {}, "Heat paths"),
        true,
        "group",
        sinks.map(sinkOf),
        placeFor("sinks"),
        add,
      ),
  );
}

function refresh() {
  const { parts, facts } = live.described;
  const [{ scenario }, preset] = [design(), presetOf(design().scenario)];
  const next = JSON.stringify([
    !preset,
    parts.map((part) => [
      part.title,
      part.controls.map((c) => [c.path, c.kind, c.primary, c.unit, c.label]),
    ]),
  ]);
  if (next !== shape) build(parts);
  shape = next;
  if (!live.isBusy || document.activeElement.id !== "preset")
    byId("preset").value = preset?.name ?? "";
  byId("preset-about").textContent = preset?.description ?? "";
  const name =
    facts.Module ??
    (scenario.module?.datasheet
      ? "From a datasheet"
      : scenario.preset
        ? "The preset's module"
        : "The scenario's module");
  byId("module-name")?.replaceChildren(name);
  for (const place of places.values()) place.replaceChildren();
  for (const control of controls()) {
    const own = fields.get(control.path);
    const isWrong = live.mistake?.source === control.path;
    // While a change is on its way, the control in hand is ahead of the server.
    const isAhead = live.isBusy && own.node.contains(document.activeElement);
    own.update(control, {
      canReset: Boolean(scenario.preset),
      keepsInput: isAhead || (isWrong && own.isTyped),
    });
    if (!isWrong) own.explain();
  }
  if (live.mistake) explain(live.mistake);
}

function explain({ source, error, tried }) {
  const mend =
    error.lacks && button("Complete the weather…", () => askAboutWeather(tried), { class: "link" });
  const control = controls().find(({ path }) => path === source);
  if (control) {
    const message = error.message
      .replace(/^(array|module): /, "")
      .replace(error.path, control.label);
    const stays =
      typeof control.value === "number" &&
      ` The design keeps ${withUnit(short(control.value), control.printed_unit)}.`;
    fields.get(source).explain(message, stays, " ", mend);
  } else if (places.has(source)) fill(places.get(source), error.message, " ", mend);
}

function showHelp({ target }) {
  const path = target.closest("[data-path]")?.dataset.path;
  const control = path && controls().find((each) => each.path === path);
  const about = target.closest("[data-help]")?.dataset.help;
  if (control) fill(byId("help"), el("code", {}, path), " ", helpOf(control));
  else fill(byId("help"), about || HINT);
}

export function startEditor() {
  byId("help").textContent = HINT;
  for (const name of ["focusin", "pointerover"]) byId("controls").addEventListener(name, showHelp);
  on("described settled", () => live.described && refresh());
  on("described", () => banner());
  on("mistake", () => {
    const { source, error, tried } = live.mistake;
    if (fields.has(source) || places.has(source) || ["dialog", "soiling"].includes(source)) return;
    const isOfWeather = !error.isOffline && (error.lacks || error.path === "weather");
    banner(error.message, isOfWeather && button("Weather…", () => askAboutWeather(tried)));
  });
}

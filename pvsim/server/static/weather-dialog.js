// Taking weather files, and asking for whatever they lack.

import { Failure, post, upload } from "./api.js";
import { change } from "./changes.js";
import { button, byId, dialog, el, toast } from "./dom.js";
import { withPreset } from "./editor.js";
import { field } from "./field.js";
import { bare, fixed, titled } from "./format.js";
import { pickFiles } from "./picker.js";
import { design, live, presetOf, requestFor } from "./state.js";

const OFFSETS = Array.from({ length: 27 }, (_, n) => `UTC${n < 12 ? "" : "+"}${n - 12}`);
const ZONES = [...OFFSETS, ...Intl.supportedValuesOf("timeZone")];

const NO_COLUMN = "none";

const withOptions = (trial, weather) => ({ ...trial, scenario: { ...trial.scenario, weather } });

const names = (trial) => trial.weather.map(({ name }) => name).join(", ");

/** Another file has its own site, clock and columns, so it starts with no options. */
export async function useWeatherFiles(files) {
  const most = live.catalogue.limits.upload_bytes;
  const large = files.find(({ size }) => size > most);
  if (large)
    throw new Failure(
      {
        message: `${large.name} is over ${fixed(most / 1e6, 0)} MB. Give it to pvsim serve on the command line.`,
      },
      413,
    );
  toast(`Reading ${files.map(({ name }) => name).join(", ")}…`);
  const weather = await Promise.all(files.map((file) => upload("weather", file)));
  return attempt(withOptions({ ...design(), weather }, undefined), []);
}

export async function askAboutWeather(trial = design()) {
  show(trial, await inspect(trial));
}

async function inspect(trial) {
  try {
    return await post("inspect", requestFor(trial));
  } catch (error) {
    return { problem: error.message, path: error.path?.replace("weather.", ""), isRefused: true };
  }
}

/** It is used once it runs, and the user has seen each question. */
async function attempt(trial, asked, before = null) {
  const found = await inspect(trial);
  if (!found.ready || found.questions.some(({ path }) => !asked.includes(path))) {
    return show(trial, found.isRefused ? { ...before, ...found } : found);
  }
  const { scenario, weather, spareModule } = trial;
  const to = () => ({ scenario, weather, spareModule });
  if (!(await change({ source: "dialog", to })))
    return show(trial, { ...found, problem: live.mistake?.error.message });
  byId("dialog").close();
  return toast(`The weather is now ${names(trial)}.`);
}

/** The rows to keep are typed as on the command line, with commas between several. */
function whereField(control, options) {
  const value = Object.entries(options.where ?? {})
    .map((pair) => pair.join("="))
    .join(", ");
  const pair = (text) =>
    text
      .split(/=(.*)/)
      .slice(0, 2)
      .map((part) => part.trim());
  const set = (text) => {
    options.where = text
      ? Object.fromEntries(
          text
            .split(",")
            .map(pair)
            .map(([name, is = ""]) => [name, is]),
        )
      : undefined;
  };
  return field({ ...control, value }, set, { prefix: "weather" });
}

function optionField(control, options) {
  if (control.path === "where") return whereField(control, options);
  const [outer, inner] = control.path.split(/\.(.*)/);
  const now = inner ? options[outer]?.[inner] : options[outer];
  const isColumn = outer === "columns";
  const text = isColumn && now === false ? NO_COLUMN : bare(control, now);
  const value = control.kind === "choice" ? (now ?? null) : text;
  function set(entered) {
    const given = isColumn && entered === NO_COLUMN ? false : entered;
    const stated = given === null || (given === false && control.optional) ? undefined : given;
    const table = inner && { ...options[outer], [inner]: stated };
    options[outer] = inner
      ? Object.values(table).some((each) => each !== undefined)
        ? table
        : undefined
      : stated;
  }
  const suggestions = control.path === "timezone" ? ZONES : control.suggestions;
  return field({ ...control, value, suggestions }, set, { prefix: "weather" });
}

function facts(trial, found) {
  const columns = found.columns?.map(({ label, unit }) => titled(label, unit)).join(", ");
  const rows = Object.entries({ File: names(trial), ...found.facts, Holds: columns }).filter(
    ([, text]) => text,
  );
  return el(
    "dl",
    { class: "facts" },
    rows.map(([name, text]) => [el("dt", {}, name), el("dd", {}, text)]),
  );
}

function show(trial, found) {
  const options = structuredClone(trial.scenario.weather ?? {});
  const [questions, others] = [found.questions ?? [], found.options ?? []];
  const inputs = new Map(
    [...questions, ...others].map((control) => [control.path, optionField(control, options)]),
  );
  const rows = (controls) =>
    controls.map(({ path, description }) => [
      inputs.get(path).node,
      description && el("p", { class: "caption" }, description),
    ]);
  const wrong = inputs.get(found.path);
  wrong?.explain(found.problem.replace(`weather.${found.path}`, wrong.input.labels[0].textContent));
  const use = el("button", { class: "primary", disabled: !inputs.size }, "Use this weather");
  function onsubmit(event) {
    event.preventDefault();
    Object.assign(use, { disabled: true, textContent: "Reading…" });
    attempt(
      withOptions(trial, options),
      questions.map(({ path }) => path),
      found,
    );
  }
  const fail = (error) => show(trial, { ...found, path: null, problem: error.message });
  const another = button("Choose another file…", () =>
    pickFiles((files) => useWeatherFiles(files).catch(fail)),
  );
  const { start } = live.catalogue;
  const first = withOptions({ ...trial, weather: start.weather }, start.scenario.weather);
  const back =
    names(first) !== names(trial) &&
    button(`Go back to ${names(first)}`, () => attempt(first, []), { class: "link" });
  const preset = presetOf(found);
  const lumped = () => {
    const now = withOptions(trial, options);
    attempt({ ...now, ...withPreset(preset.name)(now) }, []);
  };
  const needsMore =
    Boolean(found.problem) && !questions.some(({ path }) => !wrong || path === found.path);
  dialog(
    "Weather",
    el(
      "form",
      { onsubmit },
      facts(trial, found),
      found.problem && !wrong && el("p", { class: "notice", role: "alert" }, found.problem),
      found.warnings?.map((text) => el("p", { class: "notice" }, text)),
      questions.length > 0 && [
        el(
          "h3",
          {},
          found.ready
            ? "If you know it, this makes the answer better"
            : "What the file does not say",
        ),
        rows(questions),
      ],
      preset &&
        el(
          "p",
          {},
          "If the file has no wind at all: ",
          button(`Use the preset ${preset.label}`, lumped, { class: "link" }),
        ),
      others.length > 0 &&
        el(
          "details",
          { class: "more", open: needsMore },
          el("summary", {}, "How the file is read"),
          rows(others),
        ),
      el("footer", {}, back, another, use),
    ),
  );
  (wrong ?? inputs.get(questions[0]?.path))?.input.focus();
}

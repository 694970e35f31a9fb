// The few results that are always in view, with their state and any warning.

import { giveUp } from "./changes.js";
import { button, byId, el, fill } from "./dom.js";
import { fixed, printed } from "./format.js";
import { findIntervals, intervals, intervalsJob, mustBeAsked, planIntervals } from "./intervals.js";
import { design, isCurrent, kept, live, on, save } from "./state.js";
import { openView } from "./views.js";
import { askAboutWeather } from "./weather-dialog.js";

const SLOW = 1500; // In ms, after which a run can be given up.
const GAUGE = [30, 100]; // In °C.

const best = () => (intervals()?.figures ? intervals() : live.answer);

export const warnings = () => [
  ...design().warnings,
  ...(live.answer?.overridden ?? []),
  ...(best()?.notes ?? [])
    .filter(({ warning, kind }) => warning || kind === "temp_98")
    .map(({ message }) => message),
];

function value(name, figures) {
  const figure = figures[name];
  if (!figure) return el("span", { class: "value" }, el("strong", {}, "–"));
  return el(
    "span",
    { class: "value", "data-figure": name },
    el("strong", {}, figure.text),
    " ",
    el("span", {}, figure.printed_unit),
  );
}

/** Its place is kept while it is awaited, so that nothing moves when it arrives. */
const range = ({ interval } = {}) =>
  kept.intervals &&
  el(
    "span",
    { class: "interval", title: interval && `${100 * interval.level} % interval` },
    interval?.text,
  );

function card(label, kind, first, ...grade) {
  const [name, rest = "over the whole run"] = label.split(/, (.*)/);
  return el(
    "div",
    { class: `card ${kind}` },
    el("dt", { title: label }, name, el("span", {}, ` ${rest}`)),
    el("dd", {}, first),
    el("dd", { class: "grade" }, grade),
  );
}

function gauge({ value: temperature, interval }, limits) {
  const share = (at) =>
    `${100 * Math.min(Math.max((at - GAUGE[0]) / (GAUGE[1] - GAUGE[0]), 0), 1)}%`;
  const span = (kind, from, to) =>
    el("i", { class: kind, style: { left: share(from), right: `calc(100% - ${share(to)})` } });
  const edges = [GAUGE[0], ...limits, GAUGE[1]];
  return el(
    "span",
    { class: "gauge", "aria-hidden": "true", title: `The levels end at ${limits.join(", ")} °C` },
    edges.slice(1).map((edge, level) => span(`level-${level}`, edges[level], edge)),
    interval && span("reach", interval.low, interval.high),
    span("mark", temperature, temperature),
  );
}

function cards({ figures, level, soiling }) {
  const {
    temp_98: hot,
    temp_vs_pvsyst: rise,
    thermal_loss_percent: loss,
    temperature_level: grade,
  } = figures;
  const labelOf = (name) =>
    name === "temp_98" && figures.temp_top_excess
      ? "T98, of the top module"
      : (figures[name]?.label ?? "No result");
  const main = (name, kind, ...more) =>
    card(labelOf(name), kind, [value(name, figures), range(figures[name])], more);
  const chip =
    grade &&
    el(
      "span",
      { class: `chip level-${grade.value}`, title: `By IEC TS 63126: ${level.words}` },
      el("span", {}, "IEC "),
      level.words.split(",")[0],
    );
  const { low, high } = grade?.interval ?? {};
  const crosses =
    low !== high && el("span", { title: level.words }, `or ${low === grade.value ? high : low}`);
  return [
    main(
      "temp_cell_weighted",
      "",
      rise &&
        `${fixed(Math.abs(rise.value))} K ${rise.value > 0 ? "above" : "below"} PVsyst's default`,
    ),
    hot
      ? main(
          "temp_98",
          "graded",
          chip || el("span", { title: "An IEC TS 63126 level needs a whole year" }, "No IEC level"),
          crosses,
          gauge(hot, level.limits),
        )
      : card("T98, the 98th percentile", "", value("", {}), "Warm hours are missing"),
    figures.specific_yield
      ? main("specific_yield", "", loss && `Thermal loss ${printed(loss)}`)
      : main("total_poa_global", "", "This model gives no power"),
    figures.u_c
      ? card(
          `${figures.u_c.label.split(",")[0]}, with ${soiling}`,
          "paired",
          [value("u_c", figures), range(figures.u_c)],
          "Uv ",
          el("span", { "data-figure": "u_v" }, printed(figures.u_v)),
        )
      : main("temp_cell_max", ""),
  ];
}

function cautions() {
  const [first, ...others] = warnings();
  const all = button(
    others.length ? `All ${others.length + 1} warnings` : "Read it",
    () => openView("notes"),
    { class: "link", id: "all-warnings" },
  );
  const ask = button("State it…", () => askAboutWeather(), { class: "link", id: "state-wind" });
  return [
    first &&
      el("p", { class: "notice" }, el("span", {}, el("strong", {}, "Warning: "), first), all),
    live.answer?.asks_wind_height &&
      el(
        "p",
        { class: "notice" },
        el(
          "span",
          {},
          "The height of the weather's wind is not stated, and it moves every temperature.",
        ),
        ask,
      ),
  ];
}

function statusLine() {
  const [state, note] = [el("span", { id: "state" }), el("span", { id: "intervals-note" })];
  const stop = button("Stop", giveUp, { class: "link", hidden: true });
  const ask = button("Find them", findIntervals, { class: "link", hidden: true });
  const wanted = el("input", { type: "checkbox", checked: kept.intervals, id: "want-intervals" });
  wanted.addEventListener("change", () => {
    kept.intervals = wanted.checked;
    save();
    planIntervals();
    render();
    update();
  });
  fill(
    byId("status"),
    state,
    stop,
    el("label", { class: "row" }, wanted, "90 % intervals"),
    note,
    ask,
  );
  let timer;
  function update() {
    const job = intervalsJob();
    state.textContent = live.isBusy
      ? "Calculating…"
      : isCurrent()
        ? live.answer.facts.Period
        : "No result";
    note.textContent = job
      ? `${job.share ? `${fixed(100 * job.share, 0)} % done` : "working…"}`
      : intervals()?.error
        ? "not possible"
        : "";
    note.title = intervals()?.error ?? "";
    ask.hidden = !mustBeAsked();
    document.body.classList.toggle("stale", !isCurrent());
    document.body.classList.toggle("busy", live.isBusy);
    byId("cards").setAttribute("aria-busy", !isCurrent());
  }
  on("busy described answered settled", () => {
    clearTimeout(timer);
    stop.hidden = true;
    if (live.isBusy) timer = setTimeout(() => (stop.hidden = false), SLOW);
  });
  on("busy settled intervals progress", update);
}

function render() {
  const blank = ["Cell temperature", "T98", "DC yield", "PVsyst's Uc"].map((label) =>
    card(`${label}, \u00a0`, "", value("", {})),
  );
  fill(byId("cards"), live.answer ? cards(best()) : blank);
  fill(byId("cautions"), cautions());
}

export function startSummary() {
  statusLine();
  render();
  on("answered intervals", render);
  on("settled", () => {
    const said = isCurrent()
      ? ["temp_cell_weighted", "temp_98", "specific_yield"].map((name) => live.answer.figures[name])
      : [];
    byId("spoken").textContent = said
      .filter(Boolean)
      .map((figure) => `${figure.label}: ${printed(figure)}.`)
      .join(" ");
  });
}

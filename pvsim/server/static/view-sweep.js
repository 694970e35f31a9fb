// One parameter over a range of values.

import { chart } from "./chart.js";
import { BLUE, RED } from "./colours.js";
import { button, el, empty, fill, labelled, table } from "./dom.js";
import { short, stated, titled, typed, withUnit } from "./format.js";
import { kept, live } from "./state.js";
import { rangeInputs, rangeOf, study, textBox, variableAt, variables } from "./study.js";

const CHARTS = { temp_cell_weighted: RED, temp_98: RED, specific_yield: BLUE };
const COLUMNS = [...Object.keys(CHARTS), "yield_per_area", "u_c", "u_v"];

const nameOf = (label) => label.split(",")[0];

function show({ path, rows, interrupted }, { numbers, label, unit }) {
  const known = (name) => rows.find((row) => row.figures?.[name])?.figures[name];
  const [xs, xLabel] = [numbers.slice(0, rows.length), titled(label, unit)];
  const plot = ([name, colour]) =>
    known(name) &&
    chart({
      title: nameOf(known(name).label),
      xs,
      xLabel,
      xText: (at) => withUnit(short(at), unit),
      yLabel: known(name).printed_unit,
      height: 180,
      leastSpan: 1,
      rules:
        name === "temp_98"
          ? live.answer.level.limits.map((at, level) => ({ at, label: `End of level ${level}` }))
          : [],
      series: [
        {
          colour,
          hasPoints: true,
          values: rows.map((row) => row.figures?.[name]?.value ?? null),
        },
      ],
    });
  const names = COLUMNS.filter(known);
  const line = ({ value, figures }, at) => [
    short(xs[at]),
    ...names.map((name) => figures?.[name]?.text ?? "–"),
    figures &&
      button("Use", () => job.use({ [path]: value }), {
        class: "link",
        id: `use:${at}`,
        "aria-label": `Use ${withUnit(short(xs[at]), unit)}`,
      }),
  ];
  const remarks = new Map();
  rows.forEach(({ error, warnings = [error] }, at) => {
    for (const text of warnings) remarks.set(text, [...(remarks.get(text) ?? []), short(xs[at])]);
  });
  return [
    interrupted &&
      el(
        "p",
        { class: "notice" },
        `The sweep was stopped after ${rows.length} of ${numbers.length} values.`,
      ),
    el("div", { class: "columns thirds" }, Object.entries(CHARTS).map(plot)),
    table({
      head: [
        xLabel,
        ...names.map((name) => titled(nameOf(known(name).label), known(name).printed_unit)),
        "",
      ],
      rows: rows.map(line),
    }),
    [...remarks].map(([text, where]) =>
      el("p", { class: "notice" }, `At ${withUnit(where.join(", "), unit)}: ${text}`),
    ),
  ];
}

const intro = () =>
  empty(
    "See what one parameter does",
    "Choose it and its range. Everything else stays as in the present design.",
  );

const job = study("sweep", { show, intro });

function onsubmit(event) {
  event.preventDefault();
  const control = variableAt(kept.sweep.path);
  const [from, to, count] = ["from", "to", "count"].map((key) => Number(kept.sweep[key]));
  const even = Array.from({ length: count }, (_, n) => from + ((to - from) * n) / (count - 1));
  const numbers = [
    ...new Set(even.map((at) => (control.kind === "whole" ? Math.round(at) : Number(typed(at))))),
  ];
  const values = numbers.map((number) => stated(control, number));
  job.start(
    { path: control.path, values },
    { numbers, label: control.label, unit: control.printed_unit },
  );
}

export const sweepView = {
  id: "sweep",
  title: "Sweep",
  render() {
    if (!variableAt(kept.sweep?.path)) kept.sweep = { ...rangeOf(variables()[0]), count: 10 };
    const count = labelled(
      "Values",
      textBox("sweep:count", kept.sweep, "count", {
        min: 2,
        max: live.catalogue.limits.sweep_values,
        step: 1,
      }),
    );
    const go = el("button", { class: "primary", id: "sweep:go" }, "Run the sweep");
    const inputs = rangeInputs("sweep:path", "Parameter", kept.sweep, () => this.render());
    fill(
      this.body,
      el("form", { class: "tools", onsubmit }, inputs, count, go, job.bar),
      job.error,
      job.node,
    );
    job.render();
  },
};

// The best design within bounds and limits.

import { chart } from "./chart.js";
import { BLUE, GREY, RED } from "./colours.js";
import { button, el, fill, labelled, select } from "./dom.js";
import { printed, short, titled, withUnit } from "./format.js";
import { kept, live, save } from "./state.js";
import { boundsOf, rangeInputs, rangeOf, study, textBox, variableAt, variables } from "./study.js";

const MOST_RANGES = 6;
const WAYS = [
  { value: "maximize", label: "Highest" },
  { value: "minimize", label: "Lowest" },
];
const SIDES = [
  { value: "at_most", label: "At most" },
  { value: "at_least", label: "At least" },
];

const figures = () =>
  live.catalogue.goals
    .filter((name) => live.answer.figures[name] && !name.startsWith("rows"))
    .map((name) => ({ value: name, label: live.answer.figures[name].label, group: "Figures" }));

/** Each run by its first parameter. Where that is itself the goal, the first limit is shown. */
function trialsChart({ trials, objective, limits, figures: best }, about) {
  const [path, name] = [Object.keys(about)[0], best[objective] ? objective : limits[0]?.figure];
  if (!name) return null;
  const runs = trials.toSorted((a, b) => a[path] - b[path]);
  const isBest = (run) => run[name] === best[name].value;
  const points = (label, colour, holds, more) =>
    runs.some(holds) && {
      label,
      colour,
      hasLine: false,
      hasPoints: true,
      values: runs.map((run) => (holds(run) ? run[name] : null)),
      ...more,
    };
  return chart({
    title: `${best[name].label} in each run`,
    xs: runs.map((run) => run[path]),
    xLabel: titled(about[path].label, about[path].unit),
    yLabel: best[name].printed_unit,
    rules: limits
      .filter(({ figure }) => figure === name)
      .map(({ limit }) => ({ at: limit, label: "Limit" })),
    series: [
      points("Keeps the limits", BLUE, (run) => run.feasible),
      points("Breaks a limit", GREY, (run) => !run.feasible, { isHollow: true }),
      points("Chosen", RED, isBest, { isStrong: true }),
    ].filter(Boolean),
  });
}

function show(found, about) {
  const { feasible, interrupted, values, trials, limits, notes } = found;
  const verdict = (name) =>
    limits
      .filter(({ figure }) => figure === name)
      .map(({ margin, binds }) =>
        margin < 0 ? ", beyond its limit" : binds ? ", on its limit" : ", within its limit",
      );
  const chosen = (path) => withUnit(short(Number.parseFloat(values[path])), about[path].unit);
  const rows = [
    ...Object.keys(values).map((path) => [about[path].label, chosen(path)]),
    ...Object.entries(found.figures).map(([name, figure]) => [
      figure.label,
      [printed(figure), el("span", { class: "soft" }, verdict(name))],
    ]),
  ];
  const title = feasible
    ? interrupted
      ? "The best design so far"
      : "The best design"
    : "No design keeps the limits. The nearest";
  const best = el(
    "section",
    {},
    el("h2", {}, `${title}, of ${trials.length} runs`),
    el(
      "dl",
      { class: "facts readings" },
      rows.map(([name, text]) => [el("dt", {}, name), el("dd", {}, text)]),
    ),
    el(
      "p",
      {},
      button("Use this design", () => job.use(values), { class: "primary", id: "search:use" }),
    ),
    notes.map((text) =>
      el(
        "p",
        { class: "caption" },
        Object.entries(about).reduce((said, [path, { label }]) => said.replace(path, label), text),
      ),
    ),
  );
  return el("div", { class: "columns" }, best, trialsChart(found, about));
}

const intro = () =>
  el(
    "p",
    { class: "caption" },
    "The search tries about 30 designs for each parameter. If you cancel it, the best so far is kept.",
  );

const job = study("search", { show, intro });

function onsubmit(event) {
  event.preventDefault();
  const { ranges, way, objective, limits } = kept.search;
  const body = {
    vary: Object.fromEntries(ranges.map((range) => [range.path, boundsOf(range)])),
    [way]: objective,
  };
  if (Object.keys(body.vary).length < ranges.length)
    return job.error.replaceChildren("A parameter is varied twice. Remove one.");
  for (const { figure, side, value } of limits)
    body[side] = { ...body[side], [figure]: Number(value) };
  const about = ranges.map(({ path }) => [
    path,
    { label: variableAt(path).label, unit: variableAt(path).printed_unit },
  ]);
  return job.start(body, Object.fromEntries(about));
}

const firstLimit = () => ({
  figure: live.answer.figures.temp_98 ? "temp_98" : figures()[0].value,
  side: "at_most",
  value: live.answer.level.limits[0],
});

/** What the present design has no more is dropped. */
function fitForm() {
  const form = (kept.search ??= { ranges: [], limits: [firstLimit()] });
  const has = (name) => Boolean(live.answer.figures[name]);
  form.ranges = form.ranges.filter(({ path }) => variableAt(path));
  form.limits = form.limits.filter(({ figure }) => has(figure));
  if (!form.ranges.length) form.ranges.push(rangeOf(variables()[0]));
  if (!has(form.objective) && !form.ranges.some(({ path }) => path === form.objective)) {
    Object.assign(
      form,
      has("specific_yield")
        ? { way: "maximize", objective: "specific_yield" }
        : { way: "minimize", objective: figures()[0].value },
    );
  }
  return form;
}

export const searchView = {
  id: "search",
  title: "Search",
  render() {
    const form = fitForm();
    const redraw = () => [save(), this.render()];
    const choice = (id, options, record, key) =>
      select(options, record[key], (value) => [(record[key] = value), redraw()], {
        id,
        class: options.length > 2 && "parameter",
      });
    const drop = (list, at, what) =>
      button("×", () => [list.splice(at, 1), redraw()], {
        class: "quiet",
        "aria-label": `Remove ${what} ${at + 1}`,
      });
    const row = (...children) => el("div", { class: "tools" }, children);
    const unused = variables().find(
      ({ path }) => !form.ranges.some((range) => range.path === path),
    );
    const varied = form.ranges.map(({ path }) => ({
      value: path,
      label: variableAt(path).label,
      group: "Varied parameters",
    }));
    const limit = (each, at) =>
      row(
        labelled("Keep", choice(`search:figure:${at}`, figures(), each, "figure")),
        labelled("Side", choice(`search:side:${at}`, SIDES, each, "side")),
        labelled(
          "Limit",
          textBox(`search:limit:${at}`, each, "value"),
          live.answer.figures[each.figure].printed_unit,
        ),
        drop(form.limits, at, "limit"),
      );
    const actions = row(
      el("button", { class: "primary", id: "search:go" }, "Run the search"),
      unused &&
        form.ranges.length < MOST_RANGES &&
        button("Add a parameter", () => [form.ranges.push(rangeOf(unused)), redraw()], {
          id: "search:add",
        }),
      button("Add a limit", () => [form.limits.push(firstLimit()), redraw()], {
        id: "search:add-limit",
      }),
      job.bar,
    );
    const goal = row(
      labelled("Find the", choice("search:way", WAYS, form, "way")),
      labelled("Of", choice("search:objective", [...figures(), ...varied], form, "objective")),
    );
    const ranges = form.ranges.map((range, at) =>
      row(
        rangeInputs(`search:path:${at}`, "Vary", range, redraw),
        form.ranges.length > 1 && drop(form.ranges, at, "parameter"),
      ),
    );
    fill(
      this.body,
      el("form", { onsubmit, class: "search" }, ranges, goal, form.limits.map(limit), actions),
      job.error,
      job.node,
    );
    job.render();
  },
};

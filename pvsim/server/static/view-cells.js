// The module as a thermal image, whose cells are shaded by a click.

import { post } from "./api.js";
import { change } from "./changes.js";
import { colourBar, heat } from "./colours.js";
import { banner, button, el, empty, fill, labelled, select, toast } from "./dom.js";
import { fixed } from "./format.js";
import { follow, progressBar, startJob } from "./jobs.js";
import { design, kept, keyOf, live, on, requestFor, save } from "./state.js";
import { refreshView } from "./views.js";

const OPERATING = [
  { value: "string", label: "In a long string" },
  { value: "peak", label: "At its own peak" },
  { value: "short", label: "Short circuit" },
  { value: "open", label: "Open circuit" },
];
const UPRIGHT_BELOW = 560; // In px of the view's width.

let focused = [1, 1];

/** Those of a design's cells that its present module has. */
function cellsOf({ cells, scenario }) {
  const { rows, columns } = live.described.cells ?? {};
  const shade = cells.shade.filter(([row, column]) => row <= rows && column <= columns);
  return { shade, operating: cells.operating ?? (scenario.cells ? "peak" : "string") };
}

/** Where the whole run is by cell, the scenario holds the same. */
const changeCells = (more, isWhole = null) =>
  change({
    source: "cells",
    to: (now) => {
      const cells = { ...cellsOf(now), ...more(cellsOf(now)) };
      return {
        cells,
        scenario: { ...now.scenario, cells: (isWhole ?? now.scenario.cells) ? cells : undefined },
      };
    },
  });

const request = () => ({
  ...requestFor(design()),
  time: kept.moment,
  cells: design().scenario.cells ? undefined : cellsOf(design()),
});

function toggle(row, column) {
  if (!amount.reportValidity()) return;
  const share = amount.valueAsNumber / 100;
  changeCells(({ shade }) => {
    const others = shade.filter((cell) => cell[0] !== row || cell[1] !== column);
    const was = shade.find((cell) => !others.includes(cell));
    return { shade: was?.[2] === share ? others : [...others, [row, column, share]] };
  });
}

function chooseMoment(moment) {
  kept.moment = moment;
  save();
  refreshView();
}

async function findWorst() {
  const key = keyOf();
  worst.disabled = true;
  try {
    const { result, error } = await follow((await startJob("hot_spot", request())).id, bar.show);
    if (error) banner(error.message);
    if (result && key === keyOf()) {
      const share = Number(result.shade.toFixed(3));
      await changeCells(() => ({ shade: [[...result.cell, share]] }));
      toast(`The worst shade of one cell is ${fixed(100 * share, 0)} %.`);
    }
  } catch (error) {
    banner(error.message);
  }
  bar.show(null);
  worst.disabled = false;
}

const amount = el("input", {
  type: "number",
  min: 1,
  max: 100,
  step: "any",
  value: 50,
  required: true,
  class: "short",
});
const operating = select(OPERATING, "string", (value) => changeCells(() => ({ operating: value })));
const moment = el("input", {
  type: "datetime-local",
  onchange: () => moment.value && chooseMoment(moment.value),
});
const hottest = button("Hottest", () => chooseMoment(undefined));
const [worst, bar] = [
  button("Find the worst shade", findWorst),
  progressBar("the search for the worst shade"),
];

function image(found, isUpright) {
  const [rows, columns] = [found.temperature.length, found.temperature[0].length];
  const shade = new Map(
    cellsOf(design()).shade.map(([row, column, share]) => [`${row} ${column}`, share]),
  );
  const hottestOf = Math.max(...found.temperature.flat());
  const reading = el(
    "p",
    { class: "caption reading" },
    "Click a cell to shade it, and again to clear it.",
  );
  focused = [Math.min(focused[0], rows), Math.min(focused[1], columns)];

  function cell(row, column) {
    const [temperature, light, power] = ["temperature", "light", "power"].map(
      (name) => found[name][row - 1][column - 1],
    );
    const share = shade.get(`${row} ${column}`);
    const words = `Row ${row}, column ${column}: ${fixed(temperature)} °C, ${fixed(light, 0)} W/m², ${fixed(power)} W${share ? `, ${fixed(100 * share, 0)} % shaded` : ""}`;
    const tell = () => (reading.textContent = words);
    const place = isUpright ? [rows + 1 - row, column] : [columns + 1 - column, row];
    return button("", () => toggle(row, column), {
      id: `cell:${row}:${column}`,
      "aria-label": words,
      "aria-pressed": Boolean(share),
      tabindex: row === focused[0] && column === focused[1] ? 0 : -1,
      class: temperature === hottestOf && shade.size > 0 && "hottest",
      style: {
        "background-color": `rgb(${heat(temperature, found.limits)})`,
        "grid-area": place.join(" / "),
      },
      onpointerenter: tell,
      onfocus: ({ target }) => {
        for (const other of target.parentNode.querySelectorAll("[tabindex='0']"))
          other.tabIndex = -1;
        target.tabIndex = 0;
        focused = [row, column];
        tell();
      },
    });
  }
  function onkeydown(event) {
    const way = { ArrowUp: [0, 1], ArrowDown: [0, -1], ArrowRight: [1, 0], ArrowLeft: [-1, 0] }[
      event.key
    ];
    if (!way) return;
    event.preventDefault();
    const [along, across] = isUpright ? way.toReversed() : way;
    document.getElementById(`cell:${focused[0] + along}:${focused[1] + across}`)?.focus();
  }
  const lying = rows / (columns * found.cell_aspect);
  const style = { "aspect-ratio": isUpright ? 1 / lying : lying };
  const cells = found.temperature.map((own, row) =>
    own.map((_, column) => cell(row + 1, column + 1)),
  );
  const grid = el(
    "div",
    {
      class: `cells ${isUpright ? "upright" : ""}`,
      role: "group",
      "aria-label": "Cells. The arrow keys move among them.",
      style,
      onkeydown,
    },
    cells,
  );
  return el(
    "figure",
    {},
    grid,
    colourBar(found.side ? `The ${found.side} side` : "Cell", found.limits),
    reading,
  );
}

function figures(found) {
  const { poa_global: light, temp_air: air, wind_speed: wind } = found.conditions;
  const rows = [
    ["Hottest cell", found.temp_hottest_cell, 1, "°C"],
    ["Mean of the cells", found.temp_cell, 1, "°C"],
    ["Power of the cells", found.module_power, 0, "W"],
    ["Bypass diode", found.diode_current, 1, "A"],
    ["Front irradiance", light, 0, "W/m²"],
    ["Air", air, 1, "°C"],
    ["Wind", wind, 1, "m/s"],
  ].filter(([, value]) => typeof value === "number");
  return el(
    "dl",
    { class: "facts readings" },
    rows.map(([name, value, decimals, unit]) => [
      el("dt", {}, name),
      el("dd", {}, `${fixed(value, decimals)} ${unit}`),
    ]),
  );
}

const box = el("input", {
  type: "checkbox",
  id: "whole-run",
  onchange: () => changeCells(() => ({}), box.checked),
});
on("described settled", () => {
  box.checked = Boolean(design().scenario.cells);
});

function wholeRun() {
  const isWhole = Boolean(design().scenario.cells);
  const about = isWhole
    ? "The figures above and the downloads include this shade, at every time step."
    : "The image is the steady state at one moment. The figures above and the downloads leave this shade out. A year by cell can take a minute.";
  return [
    el("label", { class: "row" }, box, "Solve the whole run by cell"),
    el("p", { class: "caption" }, about),
  ];
}

export const cellsView = {
  id: "cells",
  title: "Cells",
  asks: () => [design().cells, kept.moment],
  tools: el(
    "div",
    { class: "tools" },
    labelled("A click shades", amount, "%"),
    labelled("The module works", operating),
    labelled("Moment", moment, hottest),
    worst,
    button("Clear", () => changeCells(() => ({ shade: [] })), { "aria-label": "Clear the shade" }),
    bar.node,
  ),
  load: (options) => live.described.cells && post("cells", request(), options),
  render(found) {
    this.tools.hidden = !found;
    if (!found) {
      const give = button(
        "Give it the usual layout",
        () => change({ source: "cells", edit: { set: { "module.layout": {} } } }),
        { class: "primary" },
      );
      const why = design().scenario.model
        ? ["An empirical model has no cells. Choose a mounting."]
        : ["This module has no layout of cells.", give];
      return fill(this.body, empty("No cells to shade", ...why));
    }
    operating.value = cellsOf(design()).operating;
    if (moment !== document.activeElement)
      Object.assign(moment, { min: found.first, max: found.last, value: found.time });
    hottest.setAttribute("aria-pressed", !kept.moment);
    const side = el(
      "div",
      {},
      figures(found),
      wholeRun(),
      found.warnings.map((text) => el("p", { class: "caption" }, text)),
    );
    return fill(
      this.body,
      el("div", { class: "beside" }, image(found, this.body.clientWidth < UPRIGHT_BELOW), side),
    );
  },
};

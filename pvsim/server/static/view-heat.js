// Where the heat goes, and the steps from light to DC energy.

import { BLUE, GREEN, GREY, RED } from "./colours.js";
import { el, empty, fill, table } from "./dom.js";
import { fixed } from "./format.js";
import { live } from "./state.js";

/** Rows are `{label, from, to, colour, texts}`. */
function bars(title, head, rows, caption) {
  const ends = rows.flatMap(({ from, to }) => [from, to]);
  const [low, high] = [Math.min(...ends, 0), Math.max(...ends)];
  const share = (length) => `${(100 * length) / (high - low || 1)}%`;
  const bar = ({ from, to, colour }) =>
    el(
      "span",
      { class: "bar" },
      el("i", {
        style: {
          left: share(Math.min(from, to) - low),
          width: share(Math.abs(to - from)),
          background: colour,
        },
      }),
    );
  return table({
    title,
    head,
    caption,
    rows: rows.map((row) => [row.label, bar(row), ...row.texts]),
    text_columns: 2,
    style: "bars",
  });
}

function paths(found) {
  const rows = found.map(({ label, value, colour, text, share }) => ({
    label,
    colour,
    from: 0,
    to: value,
    texts: [text, share === null ? "" : fixed(share, 0)],
  }));
  const caption = "Per m² of module, over all hours. A negative path warms the module on balance.";
  return bars(
    "Where the absorbed light goes",
    ["Path", "", found[0].printed_unit, "% of heat"],
    rows,
    caption,
  );
}

function losses(steps) {
  const decimals = steps[0].energy >= 20 ? 1 : 3;
  const rows = steps.map(({ label, energy, change, percent }, at) => ({
    label,
    from: energy - change,
    to: energy,
    colour: at ? (change > 0 ? GREEN : RED) : GREY,
    texts: [fixed(change, decimals, at > 0), at ? fixed(percent, 1, true) : ""],
  }));
  const [end, { label, printed_unit: unit }] = [
    steps.at(-1).energy,
    live.answer.figures.specific_yield,
  ];
  rows.push({ label, from: 0, to: end, colour: BLUE, texts: [fixed(end, decimals), ""] });
  return bars(
    "From light to DC energy",
    ["Step", "", unit, "%"],
    rows,
    "Soiling, wiring and inverter losses are not included.",
  );
}

export const heatView = {
  id: "heat",
  title: "Heat",
  include: "heat",
  render({ absent, paths: found, loss_diagram: steps }) {
    if (absent)
      return fill(
        this.body,
        empty(
          "No heat flows",
          "An empirical model gives temperatures alone. Choose a mounting to see where the heat goes.",
        ),
      );
    return fill(
      this.body,
      el("div", { class: "columns" }, paths(found), steps.length > 0 && losses(steps)),
    );
  },
};

// Every warning, assumption and figure of the run.

import { el, fill, table } from "./dom.js";
import { fixed } from "./format.js";
import { intervals } from "./intervals.js";
import { design, live } from "./state.js";
import { warnings } from "./summary.js";

const said = ({ message, count }) => (count ? `${message} (${fixed(count, 0)}×)` : message);

const listing = (title, items, kind) =>
  items.length > 0 &&
  el(
    "section",
    {},
    el("h2", {}, title),
    el(
      "ul",
      { class: kind },
      items.map((text) => el("li", {}, text)),
    ),
  );

export const notesView = {
  id: "notes",
  title: "Notes",
  count: () => warnings().length,
  asks: () => [Boolean(intervals()), design().warnings],
  render() {
    const { notes, figures, facts } = intervals()?.figures ? intervals() : live.answer;
    const head = ["Figure", "Unit", "Value", ...(intervals()?.figures ? ["90 % interval"] : [])];
    const rows = Object.entries(figures).map(
      ([name, { label, text, printed_unit: unit, interval }]) =>
        [label, unit, el("span", { "data-figure": name }, text), interval?.text ?? ""].slice(
          0,
          head.length,
        ),
    );
    const assumed = notes.filter(({ warning, routine }) => !warning && !routine).map(said);
    const about = Object.entries({ ...facts, ...live.described.facts });
    fill(
      this.body,
      listing("Warnings", warnings(), "warnings") ||
        el("p", { class: "caption" }, "This run has no warnings."),
      el(
        "div",
        { class: "columns" },
        el(
          "div",
          {},
          listing(
            "Assumptions and repairs",
            [
              ...assumed,
              intervals()?.error && `There are no intervals. ${intervals().error}`,
            ].filter(Boolean),
            "notes",
          ),
          el(
            "section",
            {},
            el("h2", {}, "The run"),
            el(
              "dl",
              { class: "facts" },
              about.map(([name, text]) => [el("dt", {}, name), el("dd", {}, text)]),
            ),
          ),
          listing(
            "How the weather was read",
            notes.filter(({ routine }) => routine).map(said),
            "notes",
          ),
        ),
        table({ title: "All figures", head, rows, text_columns: 2 }),
      ),
    );
  },
};

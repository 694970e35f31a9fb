// Pinned designs side by side with the present one, all on the present weather.

import { post } from "./api.js";
import { change, settled } from "./changes.js";
import { button, el, empty, fill, table, toast } from "./dom.js";
import { download } from "./files.js";
import { titled } from "./format.js";
import { design, live, presetOf, requestFor } from "./state.js";

const ROWS = [
  "temp_cell_weighted",
  "temp_98",
  "specific_yield",
  "thermal_loss_percent",
  "yield_per_area",
  "u_c",
  "u_v",
  "arrhenius_acceleration",
];
const CHANGES = {
  temp_cell_weighted: "temp_change",
  temp_98: "temp_98_change",
  specific_yield: "yield_change_percent",
};
const PRESENT = "Present design";

const bare = (scenario) => JSON.stringify({ ...scenario, weather: undefined });

const isPinned = ({ pins, scenario }) => pins.some((pin) => bare(pin.scenario) === bare(scenario));

export async function pin() {
  await settled();
  if (isPinned(design())) return toast("This design is already pinned.");
  if (design().pins.length + 1 >= live.catalogue.limits.designs)
    return toast("No more designs fit side by side. Remove one under Compare.");
  const to = ({ pins, scenario, warnings }) => {
    const letter = [..."ABCDEFGHIJKL"].find((each) => !pins.some((other) => other.letter === each));
    return {
      pins: [
        ...pins,
        { letter, name: presetOf(scenario)?.label ?? "Scenario", scenario, warnings },
      ],
    };
  };
  return (
    (await change({ source: "pins", to })) &&
    toast(
      `Pinned as ${design().pins.at(-1).letter}. Change the design, and see both under Compare.`,
    )
  );
}

function request() {
  const { pins, scenario, weather, soiling } = { ...design(), ...requestFor(design()) };
  const named = pins.map((each) => [
    `${each.letter}: ${each.name}`,
    { ...each.scenario, weather: scenario.weather },
  ]);
  return {
    weather,
    soiling,
    designs: Object.fromEntries(isPinned(design()) ? named : [...named, [PRESENT, scenario]]),
  };
}

function headOf({ letter, name, scenario, warnings }) {
  const withPins = (changed) =>
    change({ source: "pins", to: ({ pins }) => ({ pins: changed(pins) }) });
  const rename = ({ target }) =>
    withPins((pins) =>
      pins.map((each) => (each.letter === letter ? { ...each, name: target.value } : each)),
    );
  const open = () =>
    change({
      source: "pins",
      to: (now) => ({
        scenario: { ...scenario, weather: now.scenario.weather },
        warnings,
        cells: { ...now.cells, ...scenario.cells },
      }),
    });
  const remove = () => withPins((pins) => pins.filter((each) => each.letter !== letter));
  const isPresent = bare(scenario) === bare(design().scenario);
  return el(
    "span",
    { class: "pin" },
    el(
      "span",
      { class: "row" },
      letter,
      el("input", {
        id: `pin:${letter}`,
        value: name,
        maxlength: 60,
        onchange: rename,
        "aria-label": `Name of design ${letter}`,
      }),
    ),
    el(
      "span",
      { class: "row" },
      isPresent
        ? el("span", { class: "soft" }, "Present")
        : button("Open", open, { class: "link", "aria-label": `Open design ${letter}` }),
      button("Remove", remove, { class: "link", "aria-label": `Remove design ${letter}` }),
    ),
  );
}

function rowOf(name, designs) {
  const first = designs.find(({ figures }) => figures[name])?.figures[name];
  const cell = ({ figures }, at) => {
    const moved = at > 0 && figures[CHANGES[name]];
    const by =
      moved &&
      el(
        "small",
        {},
        `${/^[−0.]*$|^−/.test(moved.text) ? "" : "+"}${moved.text} ${moved.printed_unit}`,
      );
    return [by, " ", el("span", { "data-figure": name }, figures[name]?.text ?? "–")];
  };
  return first && [titled(first.label, first.printed_unit), ...designs.map(cell)];
}

export const compareView = {
  id: "compare",
  title: "Compare",
  count: () => design().pins.length,
  asks: () => design().pins,
  // A pin that cannot run on this weather must still be there to remove.
  load: (options) =>
    design().pins.length &&
    post("compare", request(), options).catch((error) =>
      error.status > 401 ? { problem: error.message } : Promise.reject(error),
    ),
  render(found) {
    const pinButton = button("Pin this design", pin, { class: "primary" });
    if (!found)
      return fill(
        this.body,
        empty(
          "Nothing is pinned",
          "Pin this design, then change it. Both are shown here, on the same weather.",
          pinButton,
        ),
      );
    const heads = [...design().pins.map(headOf), ...(isPinned(design()) ? [] : [PRESENT])];
    if (found.problem)
      return fill(
        this.body,
        el("p", { class: "notice" }, found.problem),
        table({ head: ["Pinned", ...heads], rows: [] }),
      );
    const rows = ROWS.map((name) => rowOf(name, found.designs)).filter(Boolean);
    const differences = found.differences.map(({ label, values }) => [
      label,
      ...values.map((value) => value ?? "–"),
    ]);
    const caption =
      heads.length > 1
        ? "Changes are from the first design."
        : "Change the design, and it appears beside this one.";
    const report = () =>
      download("comparison.html", post("download/report", request(), { read: "blob" }));
    return fill(
      this.body,
      table({ head: ["Figure", ...heads], rows, caption, style: "stacks" }),
      differences.length > 0 &&
        table({
          title: "What differs",
          head: ["Parameter", ...found.designs.map(({ name }) => name)],
          rows: differences,
          style: "stacks",
        }),
      heads.length > 1 && el("p", {}, button("Download this comparison", report)),
    );
  },
};

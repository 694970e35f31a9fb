// Any day, hour by hour.

import { chart, stacked, tall } from "./chart.js";
import { button, el, empty, fill } from "./dom.js";
import { DAY, isoDate, titled } from "./format.js";
import { kept, save } from "./state.js";
import { refreshView } from "./views.js";

export function chooseDay(day) {
  kept.day = day;
  save();
  refreshView();
}

const input = el("input", {
  type: "date",
  "aria-label": "Day",
  onchange: () => input.validity.valid && input.value && chooseDay(input.value),
});

function step(days) {
  const day = input.value && isoDate(Date.parse(input.value) + days * DAY);
  if (day >= input.min && day <= input.max) chooseDay((input.value = day));
}

const hottest = button("Hottest day", () => chooseDay(undefined));

const clock = (hours) => new Date(Math.round(60 * hours) * 60_000).toISOString().slice(11, 16);

export const dayView = {
  id: "day",
  title: "Day",
  include: "day",
  asks: () => ({ day: kept.day }),
  tools: el(
    "div",
    { class: "tools" },
    button("‹", () => step(-1), { "aria-label": "The day before" }),
    input,
    button("›", () => step(1), { "aria-label": "The day after" }),
    hottest,
  ),
  render({ absent, date, first, last, zone, hours, temperatures, flows, light }) {
    if (absent) return fill(this.body, empty("No day to show", absent));
    Object.assign(input, { min: first, max: last });
    if (input.value !== date && input !== document.activeElement) input.value = date;
    hottest.setAttribute("aria-pressed", !kept.day);
    const xMarks = (count) =>
      [0, 3, 6, 9, 12, 15, 18, 21, 24]
        .filter((at) => count > 6 || at % 6 === 0)
        .map((at) => [at, String(at)]);
    const time = {
      xs: hours,
      xRange: [0, 24],
      xMarks,
      xLabel: titled("Hour of the day", zone),
      xText: clock,
      height: tall(),
    };
    const lines = temperatures.map((line, at) => ({ ...line, isStrong: !at }));
    const second = flows.length
      ? chart({
          ...time,
          title: "Where the absorbed light goes",
          yLabel: "Outflow (W/m²)",
          series: stacked(flows),
          decimals: 0,
        })
      : light.length > 0 &&
        chart({ ...time, title: "Light", yLabel: "Irradiance (W/m²)", series: light, decimals: 0 });
    return fill(
      this.body,
      el(
        "div",
        { class: "columns" },
        chart({ ...time, title: "Temperatures", yLabel: "Temperature (°C)", series: lines }),
        second,
      ),
    );
  },
};

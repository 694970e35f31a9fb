// The whole run: day by day, as a map of days and hours, and by month.

import { axes, chart, MARGIN, plotArea, scale, tall } from "./chart.js";
import { BLUE, colourBar, heat, RED } from "./colours.js";
import { el, empty, fill, svg, table } from "./dom.js";
import { DAY, date, fixed, isoDate, titled } from "./format.js";
import { chooseDay } from "./view-day.js";
import { openView } from "./views.js";

function openDay(time) {
  chooseDay(isoDate(time));
  openView("day");
}

/** The starts of days, or of months where the run is long. */
function dateMarks([start, end], count) {
  const days = (end - start) / DAY;
  if (days < 100) {
    const step = Math.ceil(days / count);
    return Array.from({ length: Math.ceil(days / step) }, (_, n) => start + n * step * DAY).map(
      (at) => [at, date(at)],
    );
  }
  const step =
    [1, 2, 3, 6].find((months) => days / 30.5 / months <= 1.8 * count) ??
    12 * Math.ceil(days / 365 / count);
  const year = new Date(start).getUTCFullYear();
  const starts = Array.from({ length: Math.ceil((days / 30 + 12) / step) }, (_, n) =>
    Date.UTC(year, n * step),
  );
  const text = (at) =>
    days > 400 && !new Date(at).getUTCMonth()
      ? date(at, { year: "numeric" })
      : date(at, { month: "short" }).slice(0, 3);
  return starts.filter((at) => at >= start && at < end).map((at) => [at, text(at)]);
}

function map({ values }, range, zone) {
  const height = tall();
  const known = values.flat().filter((value) => value !== null);
  const limits = [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))];
  const image = new ImageData(values[0].length, values.length);
  values
    .toReversed()
    .flat()
    .forEach((value, at) => {
      if (value !== null) image.data.set([...heat(value, limits), 255], 4 * at);
    });

  function draw(width) {
    const [across, down] = [
      width - MARGIN.left - MARGIN.right,
      height - MARGIN.top - MARGIN.bottom,
    ];
    const style = {
      left: `${MARGIN.left}px`,
      top: `${MARGIN.top}px`,
      width: `${across}px`,
      height: `${down}px`,
    };
    const onclick = ({ offsetX }) => openDay(scale([0, across], ...range)(offsetX));
    const canvas = el("canvas", { width: image.width, height: image.height, style, onclick });
    canvas.getContext("2d").putImageData(image, 0, 0);
    const [x, y] = [
      scale(range, MARGIN.left, MARGIN.left + across),
      scale([0, 24], MARGIN.top + down, MARGIN.top),
    ];
    const marks = {
      xMarks: dateMarks(range, width / 75),
      yMarks: [0, 6, 12, 18, 24].map((at) => [at, String(at)]),
    };
    const frame = axes({
      width,
      height,
      x,
      y,
      ...marks,
      xLabel: "Date",
      yLabel: titled("Hour", zone),
      hasGrid: false,
    });
    return [svg("svg", { width, height }, frame), canvas];
  }

  const label = `Cell temperature by day and hour, from ${fixed(limits[0])} to ${fixed(limits[1])} °C`;
  const plot = plotArea(draw, {
    role: "img",
    "aria-label": label,
    style: { height: `${height}px` },
  });
  return el(
    "figure",
    { class: "chart" },
    el("h2", {}, "By day and hour"),
    plot,
    colourBar("Cell", limits),
  );
}

export const yearView = {
  id: "year",
  title: "Year",
  include: "year",
  render({ absent, times, mean, low, high, air, map: grid, zone, typical, tables }) {
    if (absent) return fill(this.body, empty("Nothing to show", absent));
    const range = [grid.start, grid.start + grid.days * grid.values[0].length * DAY];
    const daily = chart({
      title: "Day by day",
      xs: times,
      xRange: range,
      xMarks: (count) => dateMarks(range, count),
      xText: (at) =>
        date(at, { day: "numeric", month: "short", year: typical ? undefined : "numeric" }),
      xLabel: "Date (click to open a day)",
      yLabel: "Temperature (°C)",
      height: tall(),
      onPick: (at) => openDay(times[at]),
      series: [
        {
          label: "Cell, range",
          colour: `${RED}38`,
          values: high,
          bands: [[low, high]],
          reading: (at) => `${fixed(low[at], 0)} to ${fixed(high[at], 0)}`,
        },
        { label: "Cell, mean", colour: RED, values: mean },
        air && { label: "Air, mean", colour: BLUE, values: air },
      ].filter(Boolean),
    });
    return fill(
      this.body,
      el("div", { class: "columns" }, daily, map(grid, range, zone)),
      tables.map((each) => table(each)),
    );
  },
};

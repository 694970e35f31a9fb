// Charts of lines, bands and points. The legend reads out the values under the pointer, or those
// chosen with the arrow keys.

import { el, fill, svg } from "./dom.js";
import { fixed, short } from "./format.js";

export const MARGIN = { left: 48, right: 12, top: 8, bottom: 38 };

/** That of a view's main charts, in px. */
export const tall = () => Math.round(Math.min(Math.max(0.34 * innerHeight - 30, 220), 400));

const drawers = new WeakMap();

/** Charts take their size from their place, so they are drawn once they are on the page. */
export function drawCharts(root) {
  for (const node of root.querySelectorAll(".plot"))
    if (node.clientWidth) drawers.get(node)(node.clientWidth);
}

export function plotArea(draw, attributes) {
  const node = el("div", { class: "plot", ...attributes });
  drawers.set(node, (width) => fill(node, draw(width)));
  return node;
}

/** About `count` round values that cover a range. */
export function ticks(low, high, count) {
  const rough = (high - low || Math.abs(high) || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  return Array.from({ length: Math.max(last - first, 1) + 1 }, (_, n) =>
    Number(((first + n) * step).toPrecision(12)),
  );
}

export const scale =
  ([low, high], from, to) =>
  (value) =>
    from + ((to - from) * (value - low)) / (high - low || 1);

const extent = (values) =>
  values.reduce(
    ([low, high], v) => (v === null ? [low, high] : [Math.min(low, v), Math.max(high, v)]),
    [Infinity, -Infinity],
  );

/** Marks are pairs of a value and its text. */
export function axes({ width, height, x, y, xMarks, yMarks, xLabel, yLabel, hasGrid = true }) {
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  return [
    yMarks.map(([at, text]) => [
      hasGrid &&
        svg("path", { class: at ? "grid" : "axis", d: `M${MARGIN.left} ${y(at)}H${right}` }),
      svg("text", { x: MARGIN.left - 6, y: y(at) + 4, "text-anchor": "end" }, text),
    ]),
    xMarks.map(([at, text]) => [
      svg("path", { class: "axis", d: `M${x(at)} ${bottom}v4` }),
      svg(
        "text",
        { x: Math.min(x(at), width - 3 * text.length), y: bottom + 16, "text-anchor": "middle" },
        text,
      ),
    ]),
    svg("path", { class: "axis", d: `M${MARGIN.left} ${bottom}H${right}` }),
    svg("text", { x: (MARGIN.left + right) / 2, y: height - 4, "text-anchor": "middle" }, xLabel),
    svg(
      "text",
      {
        transform: `translate(10 ${(MARGIN.top + bottom) / 2}) rotate(-90)`,
        "text-anchor": "middle",
      },
      yLabel,
    ),
  ];
}

/** The stretches of a series between its gaps, as lists of positions. */
function stretches(values) {
  const found = [[]];
  values.forEach((value, at) => {
    if (value === null) found.push([]);
    else found.at(-1).push(at);
  });
  return found.filter((stretch) => stretch.length);
}

function marks({ colour, values, bands, hasPoints, isHollow, isStrong, hasLine = !bands }, point) {
  const path = (of, stretch) =>
    stretch.map((at) => point(at, of[at]).map((px) => px.toFixed(1))).join("L");
  const area = ([low, high]) =>
    stretches(high)
      .map((s) => `M${path(high, s)}L${path(low, s.toReversed())}Z`)
      .join("");
  const lone = stretches(values).filter(
    (stretch) => hasPoints || (hasLine && stretch.length === 1),
  );
  const dot = (at) => {
    const [cx, cy] = point(at, values[at]);
    return svg("circle", {
      cx,
      cy,
      r: isStrong && !hasLine ? 6 : 3.2,
      fill: isHollow ? "none" : colour,
      stroke: colour,
    });
  };
  return [
    bands && svg("path", { d: bands.map(area).join(""), fill: colour }),
    hasLine &&
      svg("path", {
        class: "line",
        d: stretches(values)
          .map((s) => `M${path(values, s)}`)
          .join(""),
        stroke: colour,
        "stroke-width": isStrong ? 2.2 : 1.4,
      }),
    lone.flat().map(dot),
  ];
}

/** Series as bands on each other: what is positive above the axis, and what is negative below. */
export function stacked(series) {
  let [above, below] = [0, 1].map(() => series[0].values.map(() => 0));
  return series.map((each) => {
    const add = (base, clip) =>
      base.map((sum, at) =>
        each.values[at] === null || sum === null ? null : sum + clip(each.values[at], 0),
      );
    const bands = [
      [above, add(above, Math.max)],
      [below, add(below, Math.min)],
    ];
    [above, below] = bands.map(([, outer]) => outer);
    return { ...each, bands };
  });
}

/**
 * `xs` is shared by all `series`. `rules` are levels to mark where they are in range, `xText`
 * prints a place for the legend, and `onPick` is given the position that is clicked.
 */
export function chart(options) {
  const {
    title,
    xs,
    series,
    height = 210,
    decimals = 1,
    xText = short,
    onPick,
    rules = [],
  } = options;
  const readings = series.map(() => el("b"));
  const place = el("li", { class: "place" });
  const key = ({ label, colour, isHollow }, n) =>
    el(
      "li",
      {},
      label && el("i", { class: isHollow && "hollow", style: { "--colour": colour } }),
      label,
      readings[n],
    );
  let [cursor, chosen, x] = [null, null, null];

  function draw(width) {
    let [low, high] = extent(
      series.flatMap(({ values, bands }) => (bands ? bands.flat(2) : values)),
    );
    if (low > high) [low, high] = [0, 1];
    const spare = Math.max((options.leastSpan ?? 0) - (high - low), 0) / 2;
    const levels = ticks(low - spare, high + spare, height / 48);
    const range = options.xRange ?? extent(xs);
    x = scale(range, MARGIN.left, width - MARGIN.right);
    const y = scale([levels[0], levels.at(-1)], height - MARGIN.bottom, MARGIN.top);
    const plain = (count) => ticks(...range, count).map((at) => [at, short(at)]);
    const xMarks = (options.xMarks ?? plain)(width / 75).filter(
      ([at]) => at >= range[0] && at <= range[1],
    );
    const rule = ({ at, label }) =>
      at >= levels[0] &&
      at <= levels.at(-1) && [
        svg("path", { class: "rule", d: `M${MARGIN.left} ${y(at)}H${width - MARGIN.right}` }),
        svg(
          "text",
          {
            x: width - MARGIN.right - 2,
            y: y(at) + (at === levels.at(-1) ? 13 : -4),
            "text-anchor": "end",
          },
          label,
        ),
      ];
    cursor = svg("path", { class: "cursor" });
    return svg(
      "svg",
      { width, height, "aria-hidden": "true" },
      axes({
        ...options,
        width,
        height,
        x,
        y,
        xMarks,
        yMarks: levels.map((at) => [at, String(at).replace("-", "−")]),
      }),
      series.map((each) => marks(each, (at, value) => [x(xs[at]), y(value)])),
      rules.map(rule),
      cursor,
    );
  }

  function point(at) {
    chosen = at;
    cursor.setAttribute(
      "d",
      at === null ? "" : `M${x(xs[at])} ${MARGIN.top}V${height - MARGIN.bottom}`,
    );
    place.textContent = at === null ? "" : xText(xs[at]);
    series.forEach(({ values, reading }, n) => {
      readings[n].textContent =
        at === null || values[at] === null ? "" : (reading?.(at) ?? fixed(values[at], decimals));
    });
  }
  const nearest = ({ clientX }) => {
    const across = clientX - plot.getBoundingClientRect().left;
    const distances = xs.map((value) => Math.abs(x(value) - across));
    return distances.indexOf(Math.min(...distances));
  };
  function onkeydown(event) {
    const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (way) point(Math.min(Math.max((chosen ?? -1) + way, 0), xs.length - 1));
    if (way) event.preventDefault();
    if (event.key === "Enter" && chosen !== null) onPick?.(chosen);
  }
  const plot = plotArea(draw, {
    id: `chart:${title}`,
    tabindex: 0,
    role: "group",
    "aria-label": `Chart: ${title}. The arrow keys read its values.`,
    style: { height: `${height}px`, cursor: onPick ? "pointer" : "crosshair" },
    onpointermove: (event) => point(nearest(event)),
    onpointerleave: () => point(null),
    onblur: () => point(null),
    onclick: (event) => onPick?.(nearest(event)),
    onkeydown,
  });
  return el(
    "figure",
    { class: "chart" },
    el("h2", {}, title),
    plot,
    el("ul", { class: "legend", "aria-live": "polite" }, series.map(key), place),
  );
}

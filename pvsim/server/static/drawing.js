// The cross-section, to scale. The server gives its shapes in metres.

import { ticks } from "./chart.js";
import { byId, el, fill, svg } from "./dom.js";
import { short } from "./format.js";
import { live, on } from "./state.js";

const LINE_HEIGHT = 13;
const LETTER = 6.1; // The usual width of one, in px.
const FOOT = 18; // For the scale bar.

function head([x0, y0], [x1, y1], size) {
  const angle = Math.atan2(y1 - y0, x1 - x0);
  const corner = (turn) =>
    `${x1 - size * Math.cos(angle + turn)} ${y1 - size * Math.sin(angle + turn)}`;
  return `M${corner(0.45)}L${x1} ${y1}L${corner(-0.45)}`;
}

const SHAPES = {
  line({ role, start, end, is_neighbour: isFaint }, { at }) {
    const [from, to] = [at(start), at(end)];
    const heads = { normal: head(from, to, 6), dimension: head(from, to, 5) + head(to, from, 5) };
    return svg("path", {
      class: `${role} ${isFaint ? "faint" : ""}`,
      d: `M${from}L${to}${heads[role] ?? ""}`,
    });
  },
  swing({ centre, radius, first, last, is_neighbour: isFaint }, { at, scale }) {
    const rim = (degrees) =>
      at([
        centre[0] + radius * Math.cos((degrees * Math.PI) / 180),
        centre[1] + radius * Math.sin((degrees * Math.PI) / 180),
      ]);
    const d = `M${at(centre)}L${rim(first)}A${radius * scale} ${radius * scale} 0 0 0 ${rim(last)}Z`;
    return svg("path", { class: `swing ${isFaint ? "faint" : ""}`, d });
  },
  label({ text, at: point, across, upward }, { at, width }) {
    const [x, y] = at(point);
    const room = { left: width - x, center: width, right: x }[across];
    const lines = (
      LETTER * text.length > room ? text.replace(/(?<=,) | (?=of )/g, "\n") : text
    ).split("\n");
    const length = LETTER * Math.max(...lines.map((line) => line.length));
    const middle = x + { left: 0.5, center: 0, right: -0.5 }[across] * (length + 4);
    const inside = Math.min(Math.max(middle, length / 2 + 2), width - length / 2 - 2);
    const top = Math.max(
      y - { bottom: 1, center: 0.5, top: 0 }[upward] * lines.length * LINE_HEIGHT,
      0,
    );
    return lines.map((line, n) =>
      svg("text", { x: inside, y: top + (n + 0.8) * LINE_HEIGHT, "text-anchor": "middle" }, line),
    );
  },
};

/** All that lies under and behind the roof. */
function building(shapes, at, height) {
  const points = shapes
    .filter(({ role }) => role === "obstacle")
    .flatMap(({ start, end }) => [at(start), at(end)]);
  const [ridge, ...rest] = points.sort((a, b) => a[1] - b[1] || a[0] - b[0]);
  const [eaves, floor] = [rest.at(-1), Math.min(at([0, 0])[1], height)];
  const back = Math.min(ridge[0], eaves[0]) - 4 * height;
  return svg("path", {
    class: "building",
    d: `M${back} ${ridge[1]}L${ridge}L${eaves}V${Math.max(floor, eaves[1])}H${back}Z`,
  });
}

function foot({ toward }, { width, scale }, height) {
  const marks = ticks(0, width / scale / 3, 2);
  const [metres, y] = [marks[1] - marks[0], height - 7];
  return [
    svg("path", { class: "dimension", d: `M10 ${y - 4}v4h${metres * scale}v-4` }),
    svg("text", { class: "soft", x: 15 + metres * scale, y: y + 1 }, `${short(metres)} m`),
    svg("text", { class: "soft", x: width - 8, y: 16, "text-anchor": "end" }, `To ${toward} →`),
  ];
}

export function draw() {
  const [node, { drawing, facts }] = [byId("drawing"), live.described];
  if (!drawing) return fill(node, el("p", { class: "empty" }, "This model has no geometry."));
  const { clientWidth: width, clientHeight: height } = node;
  const [left, right, bottom, top] = drawing.frame;
  const scale = Math.min(width / (right - left), (height - FOOT) / (top - bottom));
  const base = height - FOOT - (height - FOOT - scale * (top - bottom)) / 4;
  const at = ([x, z]) => [
    width / 2 + scale * (x - (left + right) / 2),
    base - scale * (z - bottom),
  ];
  const [view, ground] = [{ at, scale, width }, at([0, 0])[1]];
  const order = (shape) => ["module", undefined].indexOf(shape.shape === "swing" ? "" : shape.role);
  const shapes = drawing.shapes.toSorted((a, b) => order(a) - order(b));
  const label = `Cross-section to scale. ${Object.entries(facts)
    .map((fact) => fact.join(": "))
    .join(". ")}`;
  return fill(
    node,
    svg(
      "svg",
      { width, height, role: "img", "aria-label": label },
      ground < height - FOOT &&
        svg("rect", { class: "ground", x: -1, y: ground, width: width + 2, height }),
      drawing.is_roof && building(shapes, at, height),
      shapes.map((shape) => SHAPES[shape.shape](shape, view)),
      foot(drawing, view, height),
    ),
  );
}

export function startDrawing() {
  on("described", draw);
  new ResizeObserver(() => live.described && byId("drawing").clientWidth && draw()).observe(
    byId("drawing"),
  );
}

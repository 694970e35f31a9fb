// The colours of the charts, which are the report's, and the scale of a thermal image.

import { el } from "./dom.js";
import { fixed } from "./format.js";
import { live } from "./state.js";

export const [BLUE, RED, GREEN, GREY] = ["#0072B2", "#D55E00", "#009E73", "#7B8794"];

/** Red, green and blue for a value between two limits. */
export function heat(value, [low, high]) {
  const ramp = live.catalogue.colour_ramp;
  const place = Math.min(Math.max((value - low) / (high - low || 1), 0), 1) * (ramp.length - 1);
  const at = Math.min(Math.floor(place), ramp.length - 2);
  return ramp[at].map((part, n) => Math.round(part + (place - at) * (ramp[at + 1][n] - part)));
}

export function colourBar(label, [low, high]) {
  const background = `linear-gradient(to right, ${live.catalogue.colour_ramp.map((colour) => `rgb(${colour})`)})`;
  return el(
    "p",
    { class: "colour-bar" },
    el("span", {}, label),
    fixed(low),
    el("i", { style: { background } }),
    `${fixed(high)} °C`,
  );
}

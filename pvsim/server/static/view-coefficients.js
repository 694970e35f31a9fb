// The values to enter in PVsyst, SAM and other tools, and the soiling loss for which they allow.

import { change } from "./changes.js";
import { el, fill, table } from "./dom.js";
import { field } from "./field.js";
import { bare } from "./format.js";
import { design, live, on } from "./state.js";

function soilingField() {
  const control = live.catalogue.soiling;
  const set = (given) => change({ source: "soiling", to: () => ({ soiling: given ?? undefined }) });
  const own = field(control, set);
  function refresh() {
    const error = live.mistake?.source === "soiling" ? live.mistake.error : null;
    own.explain(error?.message.replace(error.path, control.label));
    own.update({ ...control, value: bare(control, design().soiling) }, { keepsInput: error });
  }
  on("settled", refresh);
  refresh();
  return el(
    "div",
    { class: "soiling" },
    own.node,
    el("p", { class: "caption" }, control.description),
  );
}

let tools = null;

export const coefficientsView = {
  id: "coefficients",
  title: "U-values",
  include: "coefficients",
  get tools() {
    return (tools ??= soilingField());
  },
  render({ table: found, notes, repeat }) {
    fill(
      this.body,
      found && table({ ...found, title: "Coefficients for other tools" }),
      repeat && el("p", { class: "caption" }, repeat),
      notes.map((text) => el("p", { class: "notice" }, text)),
    );
  },
};

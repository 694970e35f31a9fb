// The values to enter in PVsyst, SAM and other tools.

import { el, fill, table } from "./dom.js";

export const coefficientsView = {
  id: "coefficients",
  title: "U-values",
  include: "coefficients",
  render({ table: found, notes }) {
    const remarks = notes.map((text) => el("p", { class: "notice" }, text));
    fill(this.body, found && table({ ...found, title: "Coefficients for other tools" }), remarks);
  },
};

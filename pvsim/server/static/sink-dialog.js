// Adding a sink, be it pvsim's or a plugin's, with the values that it cannot do without.

import { change } from "./changes.js";
import { byId, dialog, el, fill, labelled, select } from "./dom.js";
import { field } from "./field.js";
import { live } from "./state.js";

export function addSink() {
  const { sinks } = live.catalogue;
  const [details, error] = [el("div"), el("p", { class: "error", role: "alert" })];
  let table;

  function choose(type) {
    const sink = sinks.find((each) => each.type === type);
    table = { type };
    const inputs = sink.controls.map((control) =>
      field(control, (value) => (table[control.path] = value ?? undefined), { prefix: "sink" }),
    );
    fill(
      details,
      el("p", { class: "caption" }, sink.description),
      inputs.map(({ node }) => node),
    );
    error.replaceChildren();
  }

  async function onsubmit(event) {
    event.preventDefault();
    if (await change({ source: "dialog", edit: { add: table } })) byId("dialog").close();
    else error.textContent = live.mistake?.error.message.replace(/^add\b[.: ]*/, "") ?? "";
  }

  const first = sinks.find(({ type }) => type.startsWith("plugin:")) ?? sinks[0];
  const kinds = select(
    sinks.map(({ type, label }) => ({ value: type, label })),
    first.type,
    choose,
  );
  const footer = el("footer", {}, el("button", { class: "primary" }, "Add"));
  choose(first.type);
  dialog(
    "Add a heat path",
    el("form", { onsubmit }, labelled("Kind", kinds), details, error, footer),
  );
}

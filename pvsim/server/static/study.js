// What a sweep and a search share: a range of a parameter, and a job whose result outlives a reload.

import { change, settled } from "./changes.js";
import { drawCharts } from "./chart.js";
import { el, fill, labelled, select } from "./dom.js";
import { parse } from "./field.js";
import { typed } from "./format.js";
import { follow, progressBar, startJob } from "./jobs.js";
import { controls, design, kept, keyOf, requestFor, save } from "./state.js";

export const variables = () =>
  controls().filter(({ kind }) => kind === "number" || kind === "whole");

export const variableAt = (path) => variables().find((control) => control.path === path);

/** The slider's range, or one around the value. */
export function rangeOf({ path, slider, value, kind }) {
  const around =
    kind === "whole"
      ? [1, Math.max(2 * value, 4)]
      : [0.5 * value, 1.5 * value || 1].sort((a, b) => a - b);
  const [from, to] = (slider ? [slider.min, slider.max] : around).map((end) => typed(end));
  return { path, from, to };
}

export const boundsOf = (range) =>
  ["from", "to"].map((end) => parse(variableAt(range.path), range[end]));

export const textBox = (id, record, key, attributes = {}) =>
  el("input", {
    id,
    type: "number",
    step: "any",
    required: true,
    class: "short",
    value: record[key],
    oninput: ({ target }) => [(record[key] = target.value), save()],
    ...attributes,
  });

/** They change `range` in place. */
export function rangeInputs(id, label, range, redraw) {
  const options = variables().map(({ path, label: name, part, within, primary }) => ({
    value: path,
    label: within && !primary ? `${within}: ${name}` : name,
    group: part,
  }));
  const choose = (path) => [Object.assign(range, rangeOf(variableAt(path))), save(), redraw()];
  const unit = variableAt(range.path).printed_unit;
  return [
    labelled(label, select(options, range.path, choose, { id, class: "parameter" })),
    labelled("From", textBox(`${id}:from`, range, "from"), unit),
    labelled("To", textBox(`${id}:to`, range, "to"), unit),
  ];
}

/** `show(result, about)` gives the elements of a result, and `intro()` those before the first. */
export function study(kind, { show, intro }) {
  const [bar, node] = [progressBar(`the ${kind}`), el("div")];
  const error = el("p", { class: "error", role: "alert" });
  let followed = null;

  function render() {
    const { id, result, about, keys } = kept[`${kind}Job`] ?? {};
    if (id && followed !== id) watch(id);
    const isEarlier = result && !keys.includes(keyOf());
    fill(
      node,
      isEarlier &&
        el(
          "p",
          { class: "notice" },
          `This ${kind} is of an earlier design or weather. Run it again for the present one.`,
        ),
      result ? el("div", { class: isEarlier && "earlier" }, show(result, about)) : !id && intro(),
    );
    drawCharts(node);
  }

  async function watch(id) {
    followed = id;
    const ended = await follow(id, (status) => followed === id && bar.show(status)).catch(
      (failure) => ({ error: failure }),
    );
    if (followed !== id) return;
    bar.show(null);
    error.textContent = ended.error?.message ?? "";
    Object.assign(kept[`${kind}Job`], { id: null, result: ended.result });
    save();
    render();
  }

  async function start(body, about) {
    await settled();
    const [key, request] = [keyOf(), requestFor(design())];
    error.replaceChildren();
    try {
      const status = await startJob(kind, { ...request, ...body });
      kept[`${kind}Job`] = { id: status.id, about, keys: [key] };
      bar.show(status);
      save();
      render();
    } catch (failure) {
      error.textContent = failure.message;
    }
  }

  /** A design that differs only by what the study varied is still the study's own. */
  async function use(values) {
    if (!Object.keys(values).every(variableAt))
      return error.replaceChildren(
        `The present design lacks a parameter that this ${kind} varied.`,
      );
    error.replaceChildren();
    const { keys } = kept[`${kind}Job`];
    const wasOwn = keys.includes(keyOf());
    if ((await change({ source: kind, edit: { set: values } })) && wasOwn) keys.push(keyOf());
    save();
    return render();
  }

  return { node, bar: bar.node, error, render, start, use };
}

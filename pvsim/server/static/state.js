// All that the page knows, and the events by which its parts hear of a change.

import { recall, remember } from "./storage.js";

/**
 * What a reload keeps. `history` is `{design, past, future}`, and is never changed in place. A
 * design is `{scenario, weather, soiling, warnings, cells, pins}`.
 */
export const kept = {
  history: null,
  lastGood: null,
  view: "heat",
  pane: "design",
  intervals: true,
  opened: {},
};

/** What the server last said. `answer` is for the design with its `key`, and for no other. */
export const live = { catalogue: null, described: null, answer: null, isBusy: true, mistake: null };

export const design = () => kept.history.design;

export const requestFor = ({ scenario, weather, soiling }) => ({
  scenario,
  soiling,
  weather: weather.map(({ id }) => id),
});

export const keyOf = (which = design()) => JSON.stringify(requestFor(which));

export const isCurrent = () => !live.isBusy && live.answer?.key === keyOf();

export const controls = () =>
  live.described.parts.flatMap((part) =>
    part.controls.map((control) => ({ ...control, part: part.title })),
  );

export const presetOf = ({ preset, model }) =>
  live.catalogue.presets.find(({ name }) => name === (preset ?? model?.type ?? model));

const events = new EventTarget();

export function on(names, listener) {
  for (const name of names.split(" ")) events.addEventListener(name, listener);
}

export const emit = (name) => events.dispatchEvent(new Event(name));

export function save() {
  const from = JSON.stringify(live.catalogue.start);
  const brief = () => ({ ...kept, history: { ...kept.history, past: [], future: [] } });
  if (!remember("page", { from, kept })) remember("page", { from, kept: brief() });
}

export const firstDesign = () => ({ ...live.catalogue.start, cells: { shade: [] }, pins: [] });

/** Work that began from another command line is not this server's. */
export function restore() {
  const found = recall("page");
  if (found?.from === JSON.stringify(live.catalogue.start)) Object.assign(kept, found.kept);
  kept.history ??= { design: firstDesign(), past: [], future: [] };
}

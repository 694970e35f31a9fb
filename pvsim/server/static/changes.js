// The one way that a design changes: the server checks it, then runs it. If either fails, the
// last good design stays. Changes wait in line, and a slider's newer value replaces its older.

import { Failure, post, wasAborted } from "./api.js";
import { design, emit, kept, keyOf, live, requestFor, save } from "./state.js";

const UNDO_STEPS = 100;
// In ms. A run that is younger than this may finish, so that answers follow a moving slider.
const PATIENCE = 700;

const waiting = [];
const awaitingRest = [];
let good = null;
let running = null;
let isWorking = false;
let extras = () => ({});

/** The open view says what it wants with each run. */
export const askWithEachRun = (what) => (extras = what);

function enqueue(step) {
  return new Promise((resolve) => {
    if (step.gesture && waiting.at(-1)?.gesture === step.gesture) waiting.pop().resolve(false);
    waiting.push({ ...step, resolve });
    const superseded = running;
    if (superseded)
      setTimeout(() => superseded.stop.abort(), superseded.since + PATIENCE - performance.now());
    if (!isWorking) work();
  });
}

/**
 * `source` names the control at which a mistake is shown. `to` gives fields of the design, `edit`
 * is for the server to make, and changes of one `gesture` are undone together. Gives true if the
 * change was kept.
 */
export function change({ source, to = () => ({}), edit, gesture }) {
  const next = (history) => {
    const goesOn = gesture && gesture === history.gesture;
    const past = goesOn ? history.past : [...history.past, history.design].slice(-UNDO_STEPS);
    return { design: { ...history.design, ...to(history.design) }, past, future: [], gesture };
  };
  return enqueue({ source, next, edit, gesture });
}

export const undo = () =>
  enqueue({
    next: ({ design: now, past, future }) =>
      past.length && { design: past.at(-1), past: past.slice(0, -1), future: [now, ...future] },
  });

export const redo = () =>
  enqueue({
    next: ({ design: now, past, future }) =>
      future.length && { design: future[0], past: [...past, now], future: future.slice(1) },
  });

/** Show a design without a step in the history, as when the page opens. */
export const show = (which) => enqueue({ next: (history) => ({ ...history, design: which }) });

/** For what acts on the design just after a value was typed. */
export const settled = () =>
  new Promise((resolve) => (isWorking ? awaitingRest.push(resolve) : resolve()));

/** Give up a slow run, and go back to the last design that had an answer. */
export function giveUp() {
  if (running) running.isGivenUp = true;
  running?.stop.abort();
}

async function work() {
  isWorking = live.isBusy = true;
  emit("busy");
  try {
    while (waiting.length) {
      const step = waiting.shift();
      const isDescribed = await describe(step);
      const isAnswered = await answer(step);
      step.resolve(isDescribed && isAnswered);
    }
  } finally {
    isWorking = live.isBusy = false;
    save();
    emit("settled");
    for (const resolve of awaitingRest.splice(0)) resolve();
  }
}

async function describe(step) {
  const history = step.next(kept.history) || kept.history;
  try {
    const described = await post("describe", { scenario: history.design.scenario, ...step.edit });
    const next = { ...history.design, scenario: described.scenario };
    const isSame = JSON.stringify(next) === JSON.stringify(design());
    if (!isSame || !step.source) kept.history = { ...history, design: next };
    Object.assign(live, { described, mistake: null });
    save();
    emit("described");
    return true;
  } catch (error) {
    blame(step, error, history.design);
    return false;
  }
}

async function answer(step) {
  const [asked, key, more] = [design(), keyOf(), extras()];
  if (!live.described) return false;
  running = { stop: new AbortController(), since: performance.now() };
  try {
    if (live.answer?.key !== key) {
      if (waiting.length) {
        const { stop } = running;
        setTimeout(() => stop.abort(), PATIENCE);
      }
      const found = await post(
        "run",
        { ...requestFor(asked), ...more },
        { signal: running.stop.signal },
      );
      live.answer = { ...found, key, more, took: performance.now() - running.since };
    }
    good = { history: kept.history, described: live.described };
    kept.lastGood = asked;
    emit("answered");
    return true;
  } catch (error) {
    if (wasAborted(error) && !running.isGivenUp) return true;
    if (good) {
      kept.history = good.history;
      live.described = good.described;
      emit("described");
    }
    if (!wasAborted(error)) blame(step, error, asked);
    return false;
  } finally {
    running = null;
  }
}

function blame(step, error, tried) {
  if (!(error instanceof Failure)) throw error;
  live.mistake = { source: error.isOffline ? null : step.source, error, tried };
  emit("mistake");
}

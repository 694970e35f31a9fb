// The intervals of the present design, found in the background once the user pauses.

import { cancelJob, follow, startJob } from "./jobs.js";
import { design, emit, isCurrent, kept, keyOf, live, on, requestFor } from "./state.js";

const PAUSE = 700;
const SLOW_RUN = 4000; // In ms. Intervals take over a hundred runs, so beyond this they are asked for.
const QUICK_ROWS = 20_000;
const KEPT = 20;

const found = new Map();
let job = null;
let timer;

/** The answer with intervals, or `{error}`, if that is known for the answer on show. */
export const intervals = () => kept.intervals && found.get(live.answer?.key);

export const intervalsJob = () => job;

const isQuick = ({ took, figures }) =>
  took < SLOW_RUN && figures.rows.value <= QUICK_ROWS && !design().scenario.cells;

export const mustBeAsked = () =>
  kept.intervals && isCurrent() && !job && !intervals() && !isQuick(live.answer);

export async function findIntervals() {
  const own = (job = { key: keyOf() });
  emit("intervals");
  try {
    own.id = (await startJob("intervals", requestFor(design()))).id;
    if (job !== own) cancelJob(own.id);
    const ended = await follow(own.id, (status) => {
      own.share = status.total ? status.done / status.total : null;
      emit("progress");
    });
    if (ended.state !== "cancelled")
      found.set(own.key, ended.result ?? { error: ended.error.message });
  } catch (error) {
    if (!error.isOffline) found.set(own.key, { error: error.message });
  }
  if (found.size > KEPT) found.delete(found.keys().next().value);
  if (job === own) job = null;
  emit("intervals");
}

export function planIntervals() {
  clearTimeout(timer);
  if (job && !(kept.intervals && job.key === keyOf())) {
    if (job.id) cancelJob(job.id);
    job = null;
  }
  if (kept.intervals && isCurrent() && !job && !intervals() && isQuick(live.answer))
    timer = setTimeout(findIntervals, PAUSE);
}

export function startIntervals() {
  on("busy described settled", planIntervals);
  addEventListener("pagehide", () => job?.id && cancelJob(job.id));
}

// Starting a job on the server, and following it to its end.

import { get, post } from "./api.js";
import { button, el } from "./dom.js";

const PAUSE = 300;
// A new job cancels this tab's earlier one of the same kind, also after a reload.
const tab = (window.name ||= crypto.randomUUID());

export const startJob = (kind, body) => post(`jobs/${kind}`, { ...body, slot: `${tab} ${kind}` });

export const cancelJob = (id) =>
  get(`jobs/${id}`, { method: "DELETE", keepalive: true }).catch(() => null);

/** Gives the job's last status. */
export async function follow(id, onProgress = () => {}) {
  for (;;) {
    const status = await get(`jobs/${id}`);
    if (status.state !== "running") return status;
    onProgress(status);
    await new Promise((resolve) => setTimeout(resolve, PAUSE));
  }
}

/** A bar with a count and a way to cancel. `show(null)` hides it. */
export function progressBar(name) {
  const [bar, count] = [
    el("progress", { "aria-label": `Progress of ${name}` }),
    el("span", { class: "soft" }),
  ];
  let id;
  const node = el(
    "span",
    { class: "row progress", hidden: true },
    bar,
    count,
    button("Cancel", () => cancelJob(id)),
  );
  function show(status) {
    node.hidden = !status;
    id = status?.id;
    if (status?.total) Object.assign(bar, { max: status.total, value: status.done });
    else bar.removeAttribute("value");
    count.textContent = status?.total ? `${status.done} of ${status.total} runs` : "Working…";
  }
  return { node, show };
}

// The tabs, and the open view. What a view shows is dimmed unless it is for the present design.
//
// A view has an `id`, a `title` and `render(data)`, which fills its `body`. Its data comes with
// each run if it has `include`, or from its own `load`. `tools` stay in place above the body.

import { post, wasAborted } from "./api.js";
import { askWithEachRun } from "./changes.js";
import { drawCharts } from "./chart.js";
import { button, byId, el, empty, fill } from "./dom.js";
import { design, isCurrent, kept, keyOf, live, on, requestFor, save } from "./state.js";

const narrow = matchMedia("(max-width: 860px)");
const shown = new Map();
let views = [];
let loading = null;

const current = () => views.find(({ id }) => id === kept.view) ?? views[0];

const extrasOf = (view) => (view.include ? { include: [view.include], ...view.asks?.() } : {});

export function openView(id) {
  Object.assign(kept, id === "design" ? { pane: id } : { pane: "results", view: id });
  save();
  layOut();
  refreshView();
  byId("views").scrollTop = 0;
  if (narrow.matches) scrollTo(0, 0);
}

function layOut() {
  const view = current();
  const chosen = narrow.matches && kept.pane === "design" ? "design" : view.id;
  document.body.dataset.pane = kept.pane;
  for (const tab of byId("tabs").children) {
    const isChosen = tab.id === `tab:${chosen}`;
    tab.setAttribute("aria-selected", isChosen);
    tab.tabIndex = isChosen ? 0 : -1;
    if (isChosen && narrow.matches) tab.scrollIntoView({ block: "nearest", inline: "nearest" });
  }
  byId("views").setAttribute("aria-labelledby", `tab:${view.id}`);
  if (!view.body.isConnected) fill(byId("views"), view.tools, view.body);
  drawCharts(view.body);
}

function present(view, key, draw) {
  draw();
  shown.set(view, key);
  drawCharts(view.body);
  view.body.classList.remove("outdated");
}

export async function refreshView() {
  const view = current();
  const key = JSON.stringify([view.id, keyOf(), view.asks?.()]);
  for (const each of views) byId(`count:${each.id}`).textContent = each.count?.() || "";
  if (loading?.key === key) return;
  loading?.stop.abort();
  loading = null;
  view.body.classList.toggle("outdated", Boolean(live.answer) && shown.get(view) !== key);
  if (live.answer?.key !== keyOf()) {
    if (!live.answer)
      fill(
        view.body,
        live.isBusy
          ? empty("", "Calculating…")
          : empty("No result yet", "The message above says what is missing."),
      );
    return;
  }
  if (shown.get(view) === key) return;
  const extras = extrasOf(view);
  if (
    !view.load &&
    (!view.include || JSON.stringify(extras) === JSON.stringify(live.answer.more))
  ) {
    present(view, key, () => view.render(live.answer[view.include]));
  } else if (isCurrent() || view.load) await load(view, key, extras);
}

async function load(view, key, extras) {
  const own = (loading = { key, stop: new AbortController() });
  const options = { signal: own.stop.signal };
  const withRun = async () =>
    (await post("run", { ...requestFor(design()), ...extras }, options))[view.include];
  if (!view.body.firstChild) fill(view.body, empty("", "Calculating…"));
  try {
    const data = await (view.load ? view.load(options) : withRun());
    if (loading === own) present(view, key, () => view.render(data));
  } catch (error) {
    if (error.status === undefined && !wasAborted(error)) throw error;
    if (loading === own)
      present(view, null, () => fill(view.body, empty("This cannot be shown", error.message)));
  } finally {
    if (loading === own) loading = null;
  }
}

function moveAmongTabs(event) {
  const tabs = [...byId("tabs").children].filter((tab) => tab.offsetParent);
  const at = tabs.indexOf(event.target);
  const next = { ArrowLeft: at - 1, ArrowRight: (at + 1) % tabs.length, Home: 0, End: -1 }[
    event.key
  ];
  if (next === undefined) return;
  event.preventDefault();
  tabs.at(next).focus();
  tabs.at(next).click();
}

export function startViews(all) {
  views = all.map((view) =>
    Object.assign(view, { body: el("div", { class: "view", id: `view:${view.id}` }) }),
  );
  const tab = ({ id, title }) =>
    button([title, el("span", { class: "count", id: `count:${id}` })], () => openView(id), {
      id: `tab:${id}`,
      role: "tab",
      "aria-controls": id === "design" ? id : "views",
    });
  fill(byId("tabs"), [{ id: "design", title: "Design" }, ...views].map(tab));
  byId("tabs").addEventListener("keydown", moveAmongTabs);
  byId("skip").addEventListener("click", (event) => {
    event.preventDefault();
    byId("tabs").querySelector("[tabindex='0']").focus();
  });
  askWithEachRun(() => extrasOf(current()));
  on("described answered settled intervals", refreshView);
  addEventListener("resize", () => drawCharts(current().body));
  narrow.addEventListener("change", layOut);
  layOut();
}

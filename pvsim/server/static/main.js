// Starting the page: its parts, the header's buttons, and the first design.

import { get } from "./api.js";
import { redo, show, undo } from "./changes.js";
import { banner, byId } from "./dom.js";
import { startDrawing } from "./drawing.js";
import { startEditor } from "./editor.js";
import { startFiles } from "./files.js";
import { startIntervals } from "./intervals.js";
import { design, firstDesign, kept, live, on, restore } from "./state.js";
import { startSummary } from "./summary.js";
import { cellsView } from "./view-cells.js";
import { coefficientsView } from "./view-coefficients.js";
import { compareView, pin } from "./view-compare.js";
import { dayView } from "./view-day.js";
import { heatView } from "./view-heat.js";
import { notesView } from "./view-notes.js";
import { searchView } from "./view-search.js";
import { sweepView } from "./view-sweep.js";
import { yearView } from "./view-year.js";
import { startViews } from "./views.js";
import { askAboutWeather } from "./weather-dialog.js";

let isTyping = false;

/** Text that is being typed keeps the browser's own undo. */
function onKey(event) {
  const key = event.key?.toLowerCase();
  if (!(event.ctrlKey || event.metaKey) || event.altKey || !["z", "y"].includes(key)) return;
  if (isTyping || byId("dialog").open) return;
  event.preventDefault();
  if (key === "y" || event.shiftKey) redo();
  else undo();
}

function startHeader() {
  const actions = { undo, redo, pin, weather: () => askAboutWeather() };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  addEventListener("keydown", onKey);
  addEventListener("input", ({ inputType }) => (isTyping = Boolean(inputType)));
  for (const name of ["change", "focusout"]) addEventListener(name, () => (isTyping = false));
  on("described settled", () => {
    byId("undo").setAttribute("aria-disabled", !kept.history.past.length);
    byId("redo").setAttribute("aria-disabled", !kept.history.future.length);
    byId("weather-name").textContent = design()
      .weather.map(({ name }) => name)
      .join(", ");
    document.body.classList.remove("starting");
  });
}

/** The design from before a reload may have failed, or its weather may be gone from the server. */
async function open() {
  if (await show(design())) return;
  const [{ error }, first] = [live.mistake ?? {}, firstDesign()];
  if (!error || error.isOffline) return;
  if (error.status === 404) {
    const lost = design()
      .weather.map(({ name }) => name)
      .join(", ");
    await show({
      ...design(),
      weather: first.weather,
      scenario: { ...design().scenario, weather: first.scenario.weather },
    });
    banner(`The server no longer holds ${lost}, so this is its own weather. Open that file again.`);
  } else if (kept.lastGood)
    await ((await show(kept.lastGood)) || show({ ...first, pins: design().pins }));
  else if (error.lacks || error.path === "weather") askAboutWeather();
}

try {
  live.catalogue = await get("catalogue");
} catch (error) {
  byId("loading").textContent = error.message;
  byId("loading").setAttribute("role", "alert");
}
if (live.catalogue) {
  restore();
  startHeader();
  startEditor();
  startDrawing();
  startIntervals();
  startSummary();
  startViews([
    heatView,
    dayView,
    yearView,
    coefficientsView,
    cellsView,
    compareView,
    sweepView,
    searchView,
    notesView,
  ]);
  startFiles();
  await open();
}

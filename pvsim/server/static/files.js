// Files that are opened or dropped, and files to download.

import { get, post, upload } from "./api.js";
import { change, settled } from "./changes.js";
import { banner, button, byId, el, fill, toast } from "./dom.js";
import { usePan } from "./module-dialog.js";
import { pickFiles } from "./picker.js";
import { design, live, requestFor } from "./state.js";
import { askAboutWeather, useWeatherFiles } from "./weather-dialog.js";

const DOWNLOADS = [
  ["Scenario", "scenario", "scenario.toml", "The design, for pvsim run or to open again"],
  ["Report", "report", "report.html", "One page with every figure, plot and assumption"],
  ["Series", "series", "series.csv", "Temperatures and heat flows at every time step"],
  ["Figures", "figures", "figures.json", "The figures, for other programs"],
];

/** A scenario with no weather options of its own leaves those of the present weather. */
async function useScenario(file) {
  const { scenario } = await upload("scenario", file);
  const to = (now) => ({
    scenario: { weather: now.scenario.weather, ...scenario },
    cells: { shade: [], ...scenario.cells },
    warnings: [],
  });
  const before = JSON.stringify(design().scenario.weather ?? {});
  if (!(await change({ source: "file", to }))) return;
  toast(`Opened ${file.name}.`);
  // They may be those of another file, whose site or clock would make every figure wrong.
  if (Object.keys(scenario.weather ?? {}).length && JSON.stringify(scenario.weather) !== before)
    banner(
      `${file.name} also says how the weather is read, such as its site or time zone. Check that this suits ${design().weather[0].name}.`,
      button("Weather…", () => askAboutWeather()),
    );
}

async function openFiles(files) {
  const ending = (pattern) => files.filter(({ name }) => pattern.test(name));
  const [scenarios, modules] = [ending(/\.toml$/i), ending(/\.pan$/i)];
  const weather = files.filter((file) => !scenarios.includes(file) && !modules.includes(file));
  byId("dialog").close();
  try {
    if (scenarios.length > 1 || modules.length > 1)
      return banner("Open one scenario and one PAN file at a time.");
    if (weather.length && scenarios.length)
      return banner("Open the weather first, and then the scenario.");
    if (scenarios.length) await useScenario(scenarios[0]);
    if (modules.length && design().scenario.model)
      return banner("An empirical model has no module. Choose a mounting first.");
    if (modules.length && (await usePan(modules[0], "file")))
      toast(`The module is now that of ${modules[0].name}.`);
    return weather.length && (await useWeatherFiles(weather));
  } catch (error) {
    return banner(error.message);
  }
}

export async function download(name, fetching) {
  toast(`Preparing ${name}…`);
  try {
    const address = URL.createObjectURL(await fetching);
    el("a", { href: address, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(address), 60_000);
    toast(`Downloaded ${name}.`);
  } catch (error) {
    banner(error.message);
  }
}

function listDownloads() {
  const item = (title, about, name, fetching) =>
    button([el("strong", {}, title), " ", el("span", { class: "soft" }, about)], () => {
      byId("downloads").open = false;
      byId("downloads").firstChild.focus();
      download(name, settled().then(fetching));
    });
  const read = { read: "blob" };
  fill(
    byId("download-list"),
    DOWNLOADS.map(([title, route, name, about]) =>
      item(title, about, name, () => post(`download/${route}`, requestFor(design()), read)),
    ),
    design().weather.map(({ id, name }) =>
      item("Weather", name, name, () => get(`weather/${id}`, read)),
    ),
  );
}

function acceptDrops() {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files") && live.described;
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    byId("drop").hidden = false;
  });
  addEventListener("dragleave", (event) => event.relatedTarget || (byId("drop").hidden = true));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    byId("drop").hidden = true;
    openFiles([...event.dataTransfer.files]);
  });
}

export function startFiles() {
  const menu = byId("downloads");
  byId("open").addEventListener("click", () => pickFiles(openFiles));
  menu.firstChild.addEventListener("click", listDownloads);
  menu.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    menu.open = false;
    menu.firstChild.focus();
  });
  for (const name of ["pointerdown", "focusin"])
    addEventListener(name, ({ target }) => menu.contains(target) || (menu.open = false));
  acceptDrops();
}

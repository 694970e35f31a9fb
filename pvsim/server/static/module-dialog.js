// Taking a module from the CEC database, a PAN file or a datasheet.

import { get, upload, wasAborted } from "./api.js";
import { change } from "./changes.js";
import { button, byId, dialog, el, fill, labelled } from "./dom.js";
import { field } from "./field.js";
import { bare, fixed } from "./format.js";
import { pickFiles } from "./picker.js";
import { design, live } from "./state.js";

// How these two are written on a datasheet. They take either kind of unit.
const EXAMPLES = { alpha_sc: "such as 0.05 %/K", beta_voc: "such as -0.26 %/K" };

/** The DC/AC ratio belongs to the plant, and so outlives its module. */
const useModule = (source, table, warnings = []) =>
  change({
    source,
    to: ({ scenario }) => {
      const module =
        table || scenario.module?.dc_ac ? { ...table, dc_ac: scenario.module?.dc_ac } : undefined;
      return { scenario: { ...scenario, module }, warnings };
    },
  });

export async function usePan(file, source) {
  const { module, warnings } = await upload("pan", file);
  return useModule(source, module, warnings);
}

function database(attempt) {
  const [list, count] = [
    el("ul", { class: "choices" }),
    el(
      "p",
      { class: "caption", role: "status" },
      "Type any words of the maker's or the model's name.",
    ),
  ];
  let searching;
  const item = ({ label, module, watts, technology, bifacial }) => {
    const facts = el(
      "span",
      { class: "soft" },
      `${fixed(watts, 0)} W, ${technology}${bifacial ? ", bifacial" : ""}`,
    );
    return el(
      "li",
      {},
      button([el("span", {}, label), " ", facts], () => attempt(() => useModule("dialog", module))),
    );
  };
  async function oninput({ target }) {
    searching?.abort();
    searching = new AbortController();
    try {
      const found = await get(`modules?search=${encodeURIComponent(target.value)}`, {
        signal: searching.signal,
      });
      const more =
        found.count > found.modules.length ? `; the first ${found.modules.length} are shown` : "";
      count.textContent = found.count
        ? `${fixed(found.count, 0)} found${more}.`
        : "No module has all those words in its name.";
      fill(list, found.modules.map(item));
    } catch (error) {
      if (!wasAborted(error)) count.textContent = error.message;
    }
  }
  return [
    labelled(
      "Search the CEC database",
      el("input", { type: "search", oninput, autofocus: true, class: "wide" }),
    ),
    count,
    list,
  ];
}

function panFile(attempt) {
  const choose = () => pickFiles(([file]) => attempt(() => usePan(file, "dialog")), ".pan");
  const about =
    "A text PAN file from PVsyst gives the circuit, the size, the mass and the angle profile. You can also drop it anywhere on the page.";
  return [el("p", {}, about), button("Choose a PAN file…", choose, { class: "primary" })];
}

function datasheet(attempt) {
  const { module } = design().scenario;
  const [sheet, beside] = [{ ...module?.datasheet }, {}];
  const inputs = new Map(
    live.catalogue.datasheet.map((control) => {
      const table = control.of_module ? beside : sheet;
      if (control.of_module && module?.datasheet) beside[control.path] = module[control.path];
      const value = bare(control, table[control.path]);
      const set = (given) => (table[control.path] = given ?? undefined);
      return [
        control.path,
        field(
          { ...control, value, example: EXAMPLES[control.path] ?? control.example ?? "" },
          set,
          {
            prefix: "sheet",
          },
        ),
      ];
    }),
  );
  function onsubmit(event) {
    event.preventDefault();
    for (const input of inputs.values()) input.explain();
    const lacking = live.catalogue.datasheet.filter(
      ({ path, required }) => required && sheet[path] === undefined,
    );
    for (const { path } of lacking) inputs.get(path).explain("Give this value.");
    if (lacking.length) return inputs.get(lacking[0].path).input.focus();
    const placeOf = ({ path }) => inputs.get(path?.split(".").at(-1));
    // Mending a datasheet keeps what was set beside it, such as the layers.
    const table = { ...(module?.datasheet && module), ...beside, datasheet: { ...sheet } };
    return attempt(() => useModule("dialog", table), placeOf);
  }
  const about = el(
    "p",
    { class: "caption" },
    "At 1000 W/m² and 25 °C. Any unit can be typed, such as 2278 mm. Left empty, the bifaciality and the mass are those of the preset's module.",
  );
  const footer = el("footer", {}, el("button", { class: "primary" }, "Use this datasheet"));
  return el(
    "form",
    { onsubmit },
    about,
    [...inputs.values()].map(({ node }) => node),
    footer,
  );
}

export function chooseModule() {
  const [body, error] = [el("div"), el("p", { class: "error", role: "alert" })];

  async function attempt(action, placeOf = () => null) {
    error.replaceChildren();
    const failure = await action().then(
      (isKept) => !isKept && live.mistake?.error,
      (thrown) => thrown,
    );
    if (!failure) return byId("dialog").close();
    const message = failure.message.replace(/^module[\w.]*: /, "");
    const place = placeOf(failure);
    if (!place) return error.replaceChildren(message);
    return place.explain(message.replace(failure.path, place.input.labels[0].textContent));
  }

  const sources = Object.entries({
    "CEC database": database,
    "PAN file": panFile,
    Datasheet: datasheet,
  });
  const first = design().scenario.module?.datasheet ? 2 : 0;
  const open = (make) => [fill(body, make(attempt)), error.replaceChildren()];
  const choices = sources.map(([title, make], at) =>
    el(
      "label",
      {},
      el("input", {
        type: "radio",
        name: "source",
        checked: at === first,
        onchange: () => open(make),
      }),
      title,
    ),
  );
  const { preset, module } = design().scenario;
  const back =
    preset &&
    module &&
    button("Go back to the preset's module", () => attempt(() => useModule("dialog", null)), {
      class: "link",
    });
  open(sources[first][1]);
  dialog(
    "Choose a module",
    el("div", { class: "segments", role: "radiogroup", "aria-label": "Source" }, choices),
    body,
    error,
    back,
  );
}

// The browser's dialog for choosing files.

import { byId } from "./dom.js";

export function pickFiles(use, accept = "") {
  const input = byId("file");
  Object.assign(input, {
    accept,
    value: "",
    onchange: () => input.files.length && use([...input.files]),
  });
  input.click();
}

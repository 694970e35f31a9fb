// Requests to the server, with the token of the address that it printed.

import { recall, remember } from "./storage.js";

const STOPPED =
  "pvsim serve has stopped, so nothing can be calculated. This browser keeps your work. To go " +
  `on, run the same command with --port ${location.port}, and open the address that it prints.`;
const NO_TOKEN = "Open the whole address that pvsim serve printed. It ends with a token.";

const inAddress = () => new URLSearchParams(location.hash.slice(1)).get("token");
const token = inAddress() ?? recall("token") ?? "";
remember("token", token);
history.replaceState(null, "", location.pathname);
addEventListener("hashchange", () => inAddress() && location.reload());

// A reload breaks off every request. If that counted as a failure, the page would give up the
// running change or job, and store that just before it goes.
const LEAVING = 10_000; // In ms.
let leavesBy = 0;
for (const name of ["beforeunload", "pagehide"])
  addEventListener(name, () => (leavesBy = performance.now() + LEAVING));

export class Failure extends Error {
  constructor({ message, path = null, lacks = null }, status) {
    super(message);
    Object.assign(this, { path, lacks, status, isOffline: status === 0 || status === 401 });
  }
}

export const wasAborted = (error) => error.name === "AbortError";

async function request(route, { read = "json", ...options }) {
  let response, content;
  try {
    const headers = { Authorization: `Bearer ${encodeURIComponent(token)}` };
    response = await fetch(`api/v1/${route}`, { headers, ...options });
    content = await response[response.ok ? read : "json"]();
  } catch (error) {
    if (wasAborted(error)) throw error;
    if (performance.now() < leavesBy) await new Promise((resolve) => setTimeout(resolve, LEAVING));
    throw new Failure({ message: STOPPED }, 0);
  }
  if (response.ok) return content;
  // The server cancels a request that is still awaited only as it stops.
  if (response.status === 499) throw new Failure({ message: STOPPED }, 0);
  throw new Failure(
    response.status === 401 ? { message: NO_TOKEN } : content.error,
    response.status,
  );
}

export const get = (route, options = {}) => request(route, options);

export const post = (route, body, options = {}) =>
  request(route, { method: "POST", body: JSON.stringify(body), ...options });

export const upload = (kind, file) =>
  request(`upload/${kind}?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file });

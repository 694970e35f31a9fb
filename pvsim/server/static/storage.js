// What outlives a reload. Each tab has its own copy, and a new tab starts from the latest.

const STORES = ["sessionStorage", "localStorage"];

export function recall(key) {
  for (const store of STORES) {
    try {
      const text = window[store].getItem(`pvsim.${key}`);
      if (text) return JSON.parse(text);
    } catch {
      // The browser forbids storage, and the page works without.
    }
  }
  return null;
}

/** Whether there was room for it. */
export function remember(key, value) {
  try {
    const text = JSON.stringify(value);
    for (const store of STORES) window[store].setItem(`pvsim.${key}`, text);
    return true;
  } catch {
    return false;
  }
}

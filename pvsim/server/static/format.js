// Numbers, units and dates as they are printed. The server prints the figures of a run itself.

const minus = (text) => text.replace("-", "−");

export function fixed(value, decimals = 1, signed = false) {
  if (value === null || value === undefined) return "–";
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return minus(
    value.toLocaleString("en", { ...digits, signDisplay: signed ? "exceptZero" : "negative" }),
  );
}

export const typed = (value, digits = 4) => String(Number(value.toPrecision(digits)));

export const short = (value) => minus(typed(value));

export const withUnit = (text, unit) =>
  unit ? `${text}${unit === "°" ? "" : "\u00a0"}${unit}` : text;

export const printed = (figure) => withUnit(figure.text, figure.printed_unit);

export const titled = (label, unit) => (unit ? `${label} (${unit})` : label);

/** A number in a control's unit, as a scenario states it. */
export const stated = (control, number) => (control.unit ? `${number} ${control.unit}` : number);

/** The reverse: a stated value without its unit, if that is the control's own. */
export function bare({ unit }, value) {
  const text = String(value === false ? "" : (value ?? ""));
  return text.endsWith(` ${unit}`) ? text.slice(0, -unit.length - 1) : text;
}

/** Times from the server are already local, so they are printed as if they were UTC. */
export const date = (time, parts = { day: "numeric", month: "short" }) =>
  new Date(time).toLocaleDateString("en-GB", { ...parts, timeZone: "UTC" });

export const isoDate = (time) => new Date(time).toISOString().slice(0, 10);

export const DAY = 86_400_000;

// Quantities as text, and elements whose text is never read as markup.

const HOURS_IN_A_YEAR = 8766;

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {...(Node | string)} children
 * @returns {HTMLElement}
 */
export function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * Gives an element new children, unless they are the same. Redrawing would undo a selection, and swallow a click.
 * @param {HTMLElement} box
 * @param {HTMLElement[]} children
 */
export function fill(box, children) {
  children.forEach((child, at) => {
    const old = box.children[at];
    if (!old) box.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (box.children.length > children.length) box.lastElementChild?.remove();
}

/** @param {string} state */
export const badge = (state) => element("span", { class: "badge", "data-state": state }, state);

/** @param {...(Node | string)} text */
export const quiet = (...text) => element("span", { class: "quiet" }, ...text);

/** @param {string} name */
export const link = (name) => element("a", { href: `#${encodeURIComponent(name)}` }, name);

/** @param {number} share */
export function bar(share) {
  const filled = element("div", {});
  filled.style.width = `${100 * share}%`;
  return element("div", { class: "bar" }, filled);
}

/** @param {number} exponent */
export const powerOfTen = (exponent) => "10" + String(exponent).replace(/./g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)] ?? "⁻");

/** @param {number} value */
function scientific(value) {
  const [mantissa, exponent] = value.toExponential(2).split("e").map(Number);
  return (mantissa === 1 ? "" : `${mantissa}·`) + powerOfTen(exponent);
}

/** @param {number} value */
export const rounded = (value) =>
  value >= 1e6 || (value > 0 && value < 1e-4) ? scientific(value) : value.toLocaleString("en", { maximumSignificantDigits: 3 });

/** @param {number} value */
export const whole = (value) => (value >= 1e9 ? scientific(value) : Math.round(value).toLocaleString("en"));

/**
 * A bound, to three digits if it is long.
 * @param {string} digits
 */
export const bound = (digits) => (digits.length > 5 ? scientific(Number(digits)) : whole(Number(digits)));

/**
 * "1 core", "2 cores".
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

/**
 * Rounded down, so that 100% means all.
 * @param {?number} share
 */
export function percent(share) {
  if (share === null) return "–";
  if (share > 0 && share < 1e-6) return "< 0.0001%";
  return `${share < 0.01 ? rounded(100 * share) : share === 1 ? 100 : (Math.floor(1000 * share) / 10).toFixed(1)}%`;
}

/**
 * A chance is a heuristic, and never a certainty. A small one is like "1 in 2.3 million".
 * @param {?number} value
 */
export function chance(value) {
  if (!value) return percent(value);
  if (value < 1e-3) {
    const count = Number((1 / value).toPrecision(2));
    return `1 in ${count < 1e6 || count >= 1e15 ? whole(count) : count.toLocaleString("en", { notation: "compact", compactDisplay: "long" })}`;
  }
  return value > 0.999 ? "> 99.9%" : `${value < 0.1 ? (100 * value).toPrecision(2) : (100 * value).toFixed(1)}%`;
}

/** @param {number} seconds */
export function time(seconds) {
  /** @type {[number, string][]} */
  const units = [[3600 * HOURS_IN_A_YEAR, "years"], [86400, "days"], [3600, "h"], [60, "min"]];
  const unit = units.find(([size]) => seconds >= 2 * size);
  return unit ? `${rounded(seconds / unit[0])} ${unit[1]}` : `${Math.max(0, Math.round(seconds))} s`;
}

/**
 * For a column of core-hours.
 * @param {number} hours
 */
export const coreHours = (hours) => (hours > 0 && hours < 0.001 ? "< 0.001" : rounded(hours));

/**
 * Processor time as a number, its unit, and the same in core-years if it is that much.
 * @param {number} hours
 * @returns {[string, string, string]}
 */
export function coreTime(hours) {
  if (hours > 0 && hours < 1 / 30) return [rounded(3600 * hours), "core-seconds", ""];
  if (hours > 0 && hours < 2) return [rounded(60 * hours), "core-minutes", ""];
  return [rounded(hours), "core-hours", hours < HOURS_IN_A_YEAR ? "" : `${rounded(hours / HOURS_IN_A_YEAR)} core-years`];
}

/**
 * @template T
 * @param {T[]} rows
 * @param {(row: T) => ?number} read
 */
export const sum = (rows, read) => rows.reduce((total, row) => total + (read(row) ?? 0), 0);

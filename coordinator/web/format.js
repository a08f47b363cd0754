// Quantities as text, and elements whose text is never read as markup.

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

/** @param {string} state */
export const badge = (state) => element("span", { class: "badge", "data-state": state }, state);

/** @param {number} value */
export const rounded = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });

/** @param {number} value */
export const whole = (value) => value.toLocaleString("en");

/**
 * Rounded down, so that 100% means all.
 * @param {number} share
 */
export function percent(share) {
  if (share > 0 && share < 1e-6) return "< 0.0001%";
  return `${share < 0.01 ? rounded(100 * share) : Math.floor(1000 * share) / 10}%`;
}

/** @param {number} seconds */
export function time(seconds) {
  /** @type {[number, string][]} */
  const units = [[31557600, "years"], [86400, "days"], [3600, "h"], [60, "min"]];
  const unit = units.find(([size]) => seconds >= 2 * size);
  return unit ? `${rounded(seconds / unit[0])} ${unit[1]}` : `${Math.max(0, Math.round(seconds))} s`;
}

/** @param {number} exponent */
export const powerOfTen = (exponent) => "10" + String(exponent).replace(/\d/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)]);

/**
 * A bound, briefly where that loses no digit.
 * @param {string} digits
 */
export function bound(digits) {
  const significant = digits.replace(/0+$/, "");
  if (digits.length < 6 || significant.length > 4) return BigInt(digits).toLocaleString("en");
  const mantissa = significant.replace(/^(\d)(?=\d)/, "$1.");
  return (mantissa === "1" ? "" : `${mantissa}·`) + powerOfTen(digits.length - 1);
}

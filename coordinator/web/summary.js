// Tables that can be sorted, and the one that the page opens on: a row for each campaign or hunt.

import { isEndless } from "./cards.js";
import { badge, bar, chance, coreHours, element, fill, link, percent, quiet, time, whole } from "./format.js";

/** @typedef {import("./cards.js").Series} Series */
/** @typedef {import("./cards.js").Progress} Progress */
/**
 * `kind` is the class of its cells. The `wide` ones are left out on a phone, and the `wider` ones on a tablet too.
 * @template T
 * @typedef {{heading: string, kind: string, key: (row: T) => number | string, cell: (row: T) => Node | string}} Column
 */

const ROWS_SHOWN = 12;
const collator = new Intl.Collator("en", { numeric: true });

/**
 * Makes a table in `box`, and returns the function that gives it rows. Until a heading is clicked they keep their order.
 * @template T
 * @param {HTMLElement} box
 * @param {Column<T>[]} columns
 */
export function sortableTable(box, columns) {
  /** @type {{rows: T[], by: ?Column<T>, direction: number, isWhole: boolean}} */
  const view = { rows: [], by: null, direction: 1, isWhole: false };
  const [body, more] = [element("tbody", {}), element("button", { type: "button", class: "more" })];
  const headings = columns.map((column) => {
    const button = element("button", { type: "button" }, column.heading);
    button.addEventListener("click", () => {
      view.direction = view.by === column ? -view.direction : column.kind.includes("number") ? -1 : 1;
      view.by = column;
      draw();
    });
    return element("th", { class: column.kind }, button);
  });
  more.addEventListener("click", () => {
    view.isWhole = !view.isWhole;
    draw();
  });
  box.append(element("div", { class: "scroll" }, element("table", {}, element("thead", {}, element("tr", {}, ...headings)), body)), more);

  function draw() {
    const { by, direction } = view;
    const order = (/** @type {T} */ one, /** @type {T} */ other) => {
      const [a, b] = by ? [by.key(one), by.key(other)] : [0, 0];
      return direction * (typeof a === "string" ? collator.compare(a, String(b)) : Number(a > Number(b)) - Number(a < Number(b)));
    };
    const rows = [...view.rows].sort(order).slice(0, view.isWhole ? undefined : ROWS_SHOWN);
    fill(body, rows.map((row) => element("tr", {}, ...columns.map(({ kind, cell }) => element("td", { class: kind }, cell(row))))));
    headings.forEach((heading, at) => (heading.ariaSort = columns[at] !== by ? null : direction > 0 ? "ascending" : "descending"));
    box.hidden = view.rows.length === 0;
    more.hidden = view.rows.length <= ROWS_SHOWN;
    more.textContent = view.isWhole ? "Show fewer" : `Show all ${whole(view.rows.length)}`;
  }
  return (/** @type {T[]} */ rows) => {
    view.rows = rows;
    draw();
  };
}

/** The columns that a series, one of its k and a stage have in common. @type {Record<string, Column<Progress>>} */
export const PROGRESS = {
  done: {
    heading: "Done",
    kind: "number",
    key: (row) => row.share_done,
    cell: (row) => element("div", { class: "done" }, bar(row.share_done), element("span", {}, percent(row.share_done))),
  },
  spent: { heading: "Core-hours", kind: "wide number", key: (row) => row.core_hours, cell: (row) => coreHours(row.core_hours) },
  needed: { heading: "Core-hours to go", kind: "wider number", key: (row) => row.core_hours_left, cell: (row) => coreHours(row.core_hours_left) },
  chance: { heading: "Chance so far", kind: "wide number", key: (row) => row.chance_so_far ?? -1, cell: (row) => chance(row.chance_so_far) },
  solutions: {
    heading: "Solutions",
    kind: "wide number",
    key: (row) => row.solutions,
    cell: (row) => (row.solutions > 0 ? element("b", { "data-tone": "good" }, whole(row.solutions)) : quiet("0")),
  },
};

/** @param {Series} series */
export function quarry({ is_hunt, ks }, most = 2) {
  return `${is_hunt ? "hunt for " : ""}${ks.length <= most ? `k = ${ks.join(", ")}` : `${whole(ks.length)} values of k`}`;
}

/** @type {Column<Series>[]} */
const NAMING = [
  {
    heading: "Name",
    kind: "name",
    key: (series) => series.campaign,
    cell: (series) => element("div", {}, link(series.campaign), element("div", { class: "note" }, quarry(series))),
  },
  { heading: "State", kind: "state", key: (series) => series.state, cell: (series) => badge(series.state) },
  PROGRESS.done,
];

/** @type {Column<Series>[]} */
export const LIVE_COLUMNS = [
  ...NAMING,
  {
    heading: "Time left",
    kind: "wide number",
    key: (series) => series.seconds_left ?? Infinity,
    cell: (series) => (series.seconds_left === null ? quiet(isEndless(series) ? "no end" : "–") : time(series.seconds_left)),
  },
  { heading: "Cores", kind: "wider number", key: (series) => series.cores, cell: (series) => whole(series.cores) },
  PROGRESS.spent,
  PROGRESS.needed,
  PROGRESS.chance,
  PROGRESS.solutions,
];

export const ENDED_COLUMNS = [...NAMING, PROGRESS.spent, PROGRESS.chance, PROGRESS.solutions];

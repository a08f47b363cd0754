// Turns rows of the snapshot into elements. Integers that can pass 2^53 arrive as strings.

import { badge, bound, element, percent, powerOfTen, rounded, time, whole } from "./format.js";

/**
 * @typedef {{campaign: string, k: number, zmax: string, dmax: ?string, pmin: ?string, pmax: ?string, beyond: ?string,
 *   state: string, share_done: number, seconds_left: ?number, core_hours: number, chance: ?number, chance_so_far: ?number,
 *   solutions: number, workers: number, intervals: number, cross_checked: number}} Campaign
 * @typedef {{campaign: string, kind: string, p_from: number, p_to: number, share_done: number}} Kind
 * @typedef {{campaign: string, kind: string, state: string, p_from: number, p_to: number}} Stretch
 * @typedef {{campaign: string, k: number, x: string, y: string, z: string, d: string, primitive: boolean}} Solution
 * @typedef {{campaign: string, problem: string, start_at: string, end_at: string, detail: ?string}} Problem
 * @typedef {{host: string, slurm_job: ?string, slurm_array_index: ?string, threads: number, simd: string, state: string,
 *   campaign: ?string, speed: number, barred_for: ?string, seconds_silent: number}} WorkerRow
 * @typedef {{campaigns: Campaign[], kinds: Kind[], coverage: Stretch[], solutions: Solution[], problems: Problem[],
 *   worker_count: number, workers: WorkerRow[]}} Snapshot
 */

/**
 * @param {Campaign} campaign
 * @param {Snapshot} snapshot
 * @param {HTMLElement} chart
 */
export function campaignCard(campaign, snapshot, chart) {
  const filled = element("div", {});
  filled.style.width = `${100 * campaign.share_done}%`;
  const legend = ["done", "leased", "waiting"].map((work) => element("span", {}, element("i", { "data-work": work }), work));
  const mapHeading = element("div", { class: "heading" }, element("h3", {}, "Coverage along log p"), element("div", { class: "legend" }, ...legend));
  return element(
    "section",
    { class: "card campaign" },
    element("div", { class: "heading" }, element("h2", {}, campaign.campaign), badge(campaign.state), element("span", { class: "quiet" }, region(campaign))),
    element("div", { class: "bar" }, filled),
    figures(campaign),
    element(
      "div",
      { class: "figures" },
      element("div", {}, mapHeading, ...coverageMap(campaign.campaign, snapshot)),
      element("div", {}, element("h3", {}, "Throughput in roots a second"), chart),
    ),
  );
}

/** @param {Campaign} campaign */
function region({ k, zmax, dmax, pmin, pmax, beyond }) {
  const parts = [
    `k = ${k}`,
    `|z| ≤ ${bound(zmax)}`,
    dmax && `d ≤ ${bound(dmax)}`,
    pmin && `p ≥ ${bound(pmin)}`,
    pmax && `p ≤ ${bound(pmax)}`,
    beyond && `beyond ${beyond.split(":").map(bound).join(" : ")}`,
  ];
  return parts.filter(Boolean).join("  ·  ");
}

/** @param {Campaign} campaign */
function figures({ share_done, seconds_left, core_hours, chance, chance_so_far, workers, intervals, cross_checked }) {
  const rows = [
    ["Done", percent(share_done), ""],
    ["Time left", seconds_left === null ? "–" : time(seconds_left), ""],
    ["Core-hours", rounded(core_hours), ""],
    ["Chance so far (heuristic)", chance_so_far === null ? "–" : percent(chance_so_far), chance === null ? "" : ` of ${percent(chance)}`],
    ["Workers", whole(workers), ""],
    ["Intervals cross-checked", whole(cross_checked), ` of ${whole(intervals)}`],
  ];
  const figure = (/** @type {string[]} */ [label, value, note]) =>
    element("div", {}, element("dt", {}, label), element("dd", {}, value, element("small", {}, note)));
  return element("dl", {}, ...rows.map(figure));
}

/**
 * A track for each kind of unit, on one axis. Work that is not done is painted over the rest.
 * @param {string} name
 * @param {Snapshot} snapshot
 */
function coverageMap(name, snapshot) {
  const kinds = snapshot.kinds.filter((kind) => kind.campaign === name);
  const low = Math.log10(Math.min(...kinds.map((kind) => kind.p_from)));
  const span = Math.max(Math.log10(Math.max(...kinds.map((kind) => kind.p_to + 1))) - low, 1e-12);
  const place = (/** @type {number} */ p) => (100 * (Math.log10(p) - low)) / span;
  const paint = (/** @type {string} */ work, /** @type {number} */ from, /** @type {number} */ to) => {
    const stretch = element("div", { "data-work": work, title: `${work}: p from ${from.toPrecision(3)} to ${to.toPrecision(3)}` });
    Object.assign(stretch.style, { left: `min(${place(from)}%, 100% - 3px)`, width: `${place(to) - place(from)}%` });
    return stretch;
  };
  const tracks = kinds.flatMap(({ kind, p_from, p_to, share_done }) => {
    const open = snapshot.coverage.filter((stretch) => stretch.campaign === name && stretch.kind === kind);
    return [
      element("div", { class: "kind" }, element("span", {}, kind), element("span", { class: "quiet" }, percent(share_done))),
      element("div", { class: "track" }, paint("done", p_from, p_to + 1), ...open.map((stretch) => paint(stretch.state, stretch.p_from, stretch.p_to))),
    ];
  });
  const axis = element("div", { class: "axis" });
  for (let exponent = Math.floor(low) + 1; exponent < low + 0.98 * span; exponent += Math.ceil(span / 10)) {
    axis.appendChild(element("span", {}, powerOfTen(exponent))).style.left = `${place(10 ** exponent)}%`;
  }
  return [...tracks, axis];
}

/** @param {Solution} solution */
export function solutionItem({ campaign, k, x, y, z, d, primitive }) {
  const cubes = [x, y, z].map((n) => (n.startsWith("-") ? `(−${n.slice(1)})³` : `${n}³`));
  const note = `${campaign}  ·  d = ${d}${primitive ? "" : "  ·  not primitive"}`;
  return element("li", {}, element("span", { class: "equation" }, `${k} = ${cubes.join(" + ")}`), element("span", { class: "quiet" }, note));
}

/** @param {Problem} problem */
export function problemRow({ campaign, problem, start_at, end_at, detail }) {
  return element("tr", {}, ...[campaign, badge(problem), `[${start_at}, ${end_at})`, detail ?? ""].map((cell) => element("td", {}, cell)));
}

/** @param {WorkerRow} worker */
export function workerRow(worker) {
  const job = [worker.slurm_job, worker.slurm_array_index].filter((part) => part !== null).join("_");
  const words = [worker.host, job || "–", badge(worker.state), worker.barred_for ?? worker.campaign ?? "–"];
  const numbers = [`${worker.threads} × ${worker.simd}`, rounded(worker.speed), `${time(worker.seconds_silent)} ago`];
  return element("tr", {}, ...words.map((cell) => element("td", {}, cell)), ...numbers.map((cell) => element("td", { class: "number" }, cell)));
}

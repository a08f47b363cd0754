// Turns rows of the snapshot into elements. Integers that can pass 2^53 arrive as strings.

import { badge, bound, chance, coreTime, counted, element, link, percent, quiet, rounded, sum, time, whole } from "./format.js";

/**
 * @typedef {{campaign: string, share_done: number, core_hours: number, core_hours_left: number, chance: ?number,
 *   chance_so_far: ?number, solutions: number}} Progress
 * @typedef {Progress & {is_hunt: boolean, ks: number[], stages: number, budget: ?number, priority: number, state: string,
 *   seconds_left: ?number, workers: number, cores: number, intervals: number, cross_checked: number,
 *   mismatches: number, disputed: number, set_aside: number, witnesses: number, witnesses_counted: ?number,
 *   witnesses_expected: ?number, witnesses_plausible: ?boolean, audited: number, audit_fault: ?string}} Series
 * @typedef {Progress & {k: number, stages: number, solved: boolean}} Target
 * @typedef {Progress & {k: number, zmax: string, dmax: ?string, pmin: ?string, pmax: ?string, beyond: ?string, state: string}} Stage
 * @typedef {{campaign: string, kind: string, p_from: number, p_to: number, share_done: number}} Kind
 * @typedef {{campaign: string, kind: string, state: string, p_from: number, p_to: number}} Stretch
 * @typedef {{series: string, k: number, x: string, y: string, z: string, d: string, primitive: boolean, settles: boolean,
 *   seconds_old: number}} Solution
 * @typedef {{campaign: string, problem: string, start_at: string, end_at: string, detail: ?string}} Problem
 * @typedef {{host: string, slurm_job: ?string, slurm_array_index: ?string, threads: number, simd: string, state: string,
 *   campaign: ?string, speed: number, barred_for: ?string, seconds_silent: number}} WorkerRow
 * @typedef {{working: number, idle: number, silent: number, hosts: number, confirmed_hosts: number, barred_hosts: number}} Fleet
 * @typedef {{series: Series[], targets: Target[], campaigns: Stage[], kinds: Kind[], coverage: Stretch[], solutions: Solution[],
 *   problems: Problem[], fleet: Fleet, bars: {suspect: string, barred_for: string}[], worker_count: number,
 *   workers: WorkerRow[]}} Snapshot
 */

/** @param {{state: string}} row */
export const hasEnded = ({ state }) => ["complete", "cancelled", "stopped"].includes(state);

/** @param {Series} series */
export const isEndless = (series) => series.is_hunt && series.budget === null && !hasEnded(series);

/**
 * @param {string} label
 * @param {string} value
 * @param {string} unit
 * @param {string} note
 * @param {string} [tone]
 */
function figure(label, value, unit, note, tone = "") {
  const number = element("dd", {}, value, element("small", {}, unit && ` ${unit}`));
  return element("div", {}, element("dt", {}, label), number, element("dd", { class: "note", "data-tone": tone }, note));
}

/**
 * The figures at the top. What has ended counts only in what was spent, unless all has.
 * @param {Series[]} all
 */
export function totals(all) {
  const live = all.filter((series) => !hasEnded(series));
  const odds = (live.length > 0 ? live : all).filter((series) => series.chance !== null);
  const together = (/** @type {(series: Series) => ?number} */ read) => -Math.expm1(sum(odds, (series) => Math.log1p(-(read(series) ?? 0)))) + 0;
  const [spent, needed] = [sum(all, (series) => series.core_hours), sum(live, (series) => series.core_hours_left)];
  const cores = sum(all, (series) => series.cores);
  const isEndlessly = live.some(isEndless);
  const [only] = all;
  const times = all.flatMap((series) => series.seconds_left ?? []);
  const [soFar, magnitude = ""] = chance(together((series) => series.chance_so_far)).split(/ (?=\w+illion)/);
  const done = all.length === 1 ? `${percent(only.share_done)} done` : `${live.length} of ${all.length} unfinished`;
  return [
    figure("At work", whole(cores), cores === 1 ? "core" : "cores", `in ${counted(sum(all, (series) => series.workers), "worker")}`),
    figure("Spent", ...coreTime(spent)),
    figure(isEndlessly ? "Planned ahead" : "Still needed", ...coreTime(needed)),
    figure("Time left", isEndlessly ? "no end" : times.length === 0 ? "–" : time(Math.max(...times)), "", done),
    odds.length === 0
      ? figure("Chance so far", "–", "", "no estimate")
      : figure("Chance so far", soFar, magnitude, `of ${chance(together((series) => series.chance))} planned`),
  ];
}

/**
 * Why the results can be believed.
 * @param {Series[]} all
 * @param {Fleet} fleet
 */
export function evidence(all, fleet) {
  const [found, expected] = [sum(all, (series) => series.witnesses_counted), sum(all, (series) => series.witnesses_expected)];
  const isPlausible = all.every((series) => series.witnesses_plausible !== false);
  const [mismatches, audited] = [sum(all, (series) => series.mismatches), sum(all, (series) => series.audited)];
  const failed = all.filter((series) => series.audit_fault !== null).length;
  const toneOf = (/** @type {boolean} */ isWell) => (isWell ? "" : "bad");
  const differing = mismatches === 0 ? "none differed" : `${whole(mismatches)} differed`;
  return [
    expected > 0
      ? figure("Witnesses", whole(found), "found", `of ${whole(expected)} predicted (${((100 * found) / expected).toFixed(1)}%)`, isPlausible ? "good" : "bad")
      : figure("Witnesses", whole(sum(all, (series) => series.witnesses)), "found", "not compared yet"),
    figure("Cross-checked", whole(sum(all, (series) => series.cross_checked)), `of ${counted(sum(all, (series) => series.intervals), "interval")}`, differing, toneOf(mismatches === 0)),
    figure("Hosts", whole(fleet.confirmed_hosts), `of ${whole(fleet.hosts)} confirmed`, `${fleet.barred_hosts === 0 ? "none" : whole(fleet.barred_hosts)} barred`, toneOf(fleet.barred_hosts === 0)),
    figure("Audited", whole(audited), `of ${counted(sum(all, (series) => series.stages), "stage")}`, `${failed === 0 ? "none" : whole(failed)} failed`, toneOf(failed === 0)),
  ];
}

/**
 * What an operator should act on, each with what to do.
 * @param {Series[]} all
 * @param {Snapshot} snapshot
 */
export function alarms(all, { fleet, bars }) {
  /** @type {(what: string, ...words: (Node | string)[]) => HTMLElement} */
  const alarm = (what, ...words) => element("li", {}, badge(what), element("span", {}, ...words));
  const run = (/** @type {string} */ command) => element("code", {}, `cubes ${command}`);
  const isDeserted = all.some((series) => series.state === "running") && fleet.working + fleet.idle === 0;
  const ofSeries = (/** @type {Series} */ series) => {
    const name = () => link(series.campaign);
    return [
      series.state === "stalled" && alarm("stalled", name(), " has only units that keep failing. Try ", run("campaign retry"), "."),
      series.witnesses_plausible === false && alarm("witnesses", name(), " has not found as many as were predicted, or has found too many. Run ", run("campaign audit --partial"), "."),
      series.audit_fault !== null && alarm("audit failed", name(), `: ${series.audit_fault}`),
    ];
  };
  return [
    isDeserted && alarm("no workers", "There is work, and nobody to do it. Start ", run("worker"), " or ", run("slurm submit"), "."),
    ...all.flatMap(ofSeries),
    ...bars.map(({ suspect, barred_for }) => alarm("barred", `${suspect}: ${barred_for}`)),
    fleet.silent > 0 && alarm("silent", `${counted(fleet.silent, "worker")} with a lease. Others take the work over when it expires.`),
  ].filter((item) => item !== false);
}

/** @param {Stage} stage */
export function region({ zmax, dmax, pmin, pmax, beyond }) {
  const leftOut = (/** @type {string} */ word) => {
    if (word.startsWith("table=")) return "chosen by yield";
    return word.startsWith("dmin=") ? `d ≥ ${bound(word.slice(5))}` : `beyond ${word.split(":").map(bound).join(" : ")}`;
  };
  const parts = [`|z| ≤ ${bound(zmax)}`, dmax && `d ≤ ${bound(dmax)}`, pmin && `p ≥ ${bound(pmin)}`, pmax && `p ≤ ${bound(pmax)}`];
  const exact = Object.entries({ zmax, dmax, pmin, pmax, beyond }).filter(([, value]) => value);
  const shown = [...parts, ...(beyond?.split(" ").map(leftOut) ?? [])].flatMap((part) => (part ? [element("span", {}, part)] : []));
  return element("span", { class: "region", title: exact.map((pair) => pair.join(" ")).join(", ") }, ...shown);
}

/** @param {Solution} solution */
export function solutionItem({ series, k, x, y, z, d, primitive, seconds_old }) {
  const cubes = [x, y, z].map((n) => (n.startsWith("-") ? `(−${n.slice(1)})³` : `${n}³`));
  const age = seconds_old < 120 ? "just now" : `${time(seconds_old).replace(/\.\d+/, "")} ago`;
  const note = quiet(link(series), ` · d\u00a0=\u00a0${bound(d)}${primitive ? "" : " · not primitive"} · ${age}`);
  return element("li", {}, element("span", { class: "equation" }, `${k} = ${cubes.join(" + ")}`), note);
}

/** @param {Problem} problem */
export function problemRow({ campaign, problem, start_at, end_at, detail }) {
  return element("li", {}, badge(problem), element("span", {}, `${campaign}, [${start_at}, ${end_at}): ${detail ?? ""}`));
}

/** @param {WorkerRow} worker */
export function workerRow(worker) {
  const job = [worker.slurm_job, worker.slurm_array_index].filter((part) => part !== null).join("_");
  const cells = {
    name: worker.host,
    "wide job": job || "–",
    state: badge(worker.state),
    "wide name": worker.barred_for ?? worker.campaign ?? "–",
    "wide number threads": `${worker.threads} × ${worker.simd}`,
    "wider number speed": rounded(worker.speed),
    number: `${time(worker.seconds_silent)} ago`,
  };
  return element("tr", {}, ...Object.entries(cells).map(([kind, cell]) => element("td", { class: kind }, cell)));
}

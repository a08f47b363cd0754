// Polls the coordinator, and keeps the page up to date. The part of the address after `#` names a campaign to show in full.

import { alarms, evidence, hasEnded, problemRow, solutionItem, totals, workerRow } from "./cards.js";
import { showDetails } from "./details.js";
import { byId, fill, sum, whole } from "./format.js";
import { ENDED_COLUMNS, LIVE_COLUMNS, sortableTable } from "./summary.js";

/** @typedef {import("./cards.js").Snapshot} Snapshot */
/** @typedef {import("./cards.js").Series} Series */

const POLL_MS = 3000;
const TIMEOUT_MS = 10000;
/** The coordinator sends this many workers at a time. */
const PAGE = 25;
const SOLUTIONS_SHOWN = 3;
const ALARMS_SHOWN = 5;
const WORKERS_UNFOLDED = 8;
/** The element of each, and its route. */
const CHARTS = Object.entries({ chance: "api/throughput.svg", cores: "api/throughput.svg", ground: "api/ground.svg" });

const filter = /** @type {HTMLInputElement} */ (byId("filter"));
const view = { skip: 0, allSolutions: false, allAlarms: false, request: 0, heardAt: "", chartsFor: "" };
const showLive = sortableTable(byId("live"), LIVE_COLUMNS);
const showEnded = sortableTable(byId("ended-rows"), ENDED_COLUMNS);

/**
 * @param {string} path
 * @param {Record<string, string>} query
 */
async function get(path, query) {
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}

function chosenName() {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch {
    return "";
  }
}

async function refresh() {
  const [request, campaign] = [++view.request, chosenName()];
  try {
    /** @type {Snapshot} */
    const snapshot = await (await get("api/snapshot", { filter: filter.value, skip: String(view.skip), campaign })).json();
    if (request !== view.request) return;
    const chosen = snapshot.series.find((series) => series.campaign === campaign);
    // It has been deleted, or never was.
    if (campaign && !chosen) return location.replace("#");
    const inFull = chosen ?? (snapshot.series.length === 1 ? snapshot.series[0] : undefined);
    show(snapshot, chosen, inFull);
    view.heardAt = new Date().toLocaleTimeString();
    showLink("live");
    if (inFull) await drawCharts(inFull, request);
  } catch (error) {
    const cause = error instanceof Error && error.name === "Error" ? error.message : "it does not answer";
    const age = view.heardAt && ` These figures are from ${view.heardAt}.`;
    byId("outage").textContent = `Cut off from the coordinator: ${cause}.${age} Trying again.`;
    showLink("cut off");
  }
}

/** @param {string} state */
function showLink(state) {
  byId("link").textContent = byId("link").dataset.state = state;
  byId("outage").hidden = state === "live";
}

/**
 * @param {Snapshot} snapshot
 * @param {Series | undefined} chosen
 * @param {Series | undefined} inFull
 */
function show(snapshot, chosen, inFull) {
  const all = snapshot.series;
  const [scope, ended] = [chosen ? [chosen] : all, all.filter(hasEnded)];
  document.title = chosen ? `${chosen.campaign} · cubes` : "cubes";
  byId("trail").hidden = !chosen;
  byId("here").textContent = chosen?.campaign ?? "";
  byId("empty").hidden = all.length > 0;
  byId("totals").hidden = byId("trust").hidden = all.length === 0;
  byId("campaigns").hidden = all.length === 0 || Boolean(inFull);
  byId("details").hidden = !inFull;
  if (all.length > 0) fill(byId("totals"), totals(scope));
  fill(byId("evidence"), evidence(scope, snapshot.fleet));
  showLive(all.filter((series) => !hasEnded(series)));
  showEnded(ended);
  byId("ended").hidden = ended.length === 0;
  byId("ended-count").textContent = `${whole(ended.length)} ended`;
  if (inFull) showDetails(inFull, snapshot);
  showAlarms([...alarms(scope, snapshot), ...snapshot.problems.map(problemRow)]);
  showSolutions(snapshot, scope);
  showWorkers(snapshot);
}

/** @param {HTMLElement[]} items */
function showAlarms(items) {
  byId("trouble").hidden = items.length === 0;
  fill(byId("problems"), view.allAlarms ? items : items.slice(0, ALARMS_SHOWN));
  byId("all-problems").hidden = items.length <= ALARMS_SHOWN;
  byId("all-problems").textContent = view.allAlarms ? "Show fewer" : `Show all ${items.length}`;
}

/**
 * The headline is for what answers an open question. The others are listed further down.
 * @param {Snapshot} snapshot
 * @param {Series[]} scope
 */
function showSolutions({ solutions }, scope) {
  const [total, news] = [sum(scope, (series) => series.solutions), solutions.filter((solution) => solution.settles)];
  byId("headline").hidden = news.length === 0;
  fill(byId("news"), news.map(solutionItem));
  fill(byId("solutions"), (view.allSolutions ? solutions : solutions.slice(0, SOLUTIONS_SHOWN)).map(solutionItem));
  byId("found").hidden = total === 0;
  byId("solution-count").textContent = whole(total);
  byId("all-solutions").hidden = solutions.length <= SOLUTIONS_SHOWN;
  const more = total > solutions.length ? `Show the ${solutions.length} largest` : "Show all";
  byId("all-solutions").textContent = view.allSolutions ? "Show fewer" : more;
}

/** @param {Snapshot} snapshot */
function showWorkers({ series, workers, worker_count, fleet }) {
  byId("fleet").hidden = series.length + worker_count === 0 && filter.value === "";
  byId("worker-count").textContent = `${whole(fleet.working)} working, ${whole(fleet.idle)} idle`;
  fill(byId("workers"), workers.map(workerRow));
  byId("worker-table").hidden = workers.length === 0;
  byId("no-workers").hidden = workers.length > 0;
  byId("pager").hidden = worker_count <= PAGE && view.skip === 0;
  byId("page").textContent = `${whole(view.skip + 1)}–${whole(view.skip + workers.length)} of ${whole(worker_count)}`;
  byId("previous").toggleAttribute("disabled", view.skip === 0);
  byId("next").toggleAttribute("disabled", view.skip + PAGE >= worker_count);
  // A few workers are worth a glance. A fleet folds up, until someone opens it.
  const fold = /** @type {HTMLDetailsElement} */ (byId("fleet"));
  if (!fold.dataset.touched) fold.open = worker_count <= WORKERS_UNFOLDED;
}

/**
 * @param {Series} series
 * @param {number} request
 */
async function drawCharts({ campaign }, request) {
  if (view.chartsFor !== campaign) CHARTS.forEach(([of]) => byId(of).replaceChildren("Nothing to draw yet"));
  view.chartsFor = campaign;
  for (const [of, route] of CHARTS) {
    const box = byId(of);
    if (box.clientWidth === 0) continue;
    const svg = await (await get(route, { campaign, of, width: String(box.clientWidth) })).text();
    if (request !== view.request) return;
    if (svg) box.replaceChildren(new DOMParser().parseFromString(svg, "image/svg+xml").documentElement);
  }
}

/**
 * @param {EventTarget} target
 * @param {string} event
 * @param {() => unknown} change
 */
function on(target, event, change) {
  target.addEventListener(event, () => {
    change();
    void refresh();
  });
}

on(filter, "input", () => (view.skip = 0));
on(byId("previous"), "click", () => (view.skip = Math.max(0, view.skip - PAGE)));
on(byId("next"), "click", () => (view.skip += PAGE));
on(byId("all-solutions"), "click", () => (view.allSolutions = !view.allSolutions));
on(byId("all-problems"), "click", () => (view.allAlarms = !view.allAlarms));
on(window, "hashchange", () => scrollTo(0, 0));
let resizing = 0;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(refresh, 100);
});
byId("fleet").addEventListener("click", () => (byId("fleet").dataset.touched = "yes"));

async function poll() {
  await refresh();
  setTimeout(poll, POLL_MS);
}

void poll();

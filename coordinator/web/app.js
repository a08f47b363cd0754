// Polls the coordinator, and keeps the page up to date.

import { campaignCard, problemRow, solutionItem, workerRow } from "./cards.js";
import { element, whole } from "./format.js";

/** @typedef {import("./cards.js").Snapshot} Snapshot */

const POLL_MS = 3000;
const TIMEOUT_MS = 10000;
/** The coordinator sends this many workers at a time. */
const PAGE = 25;
const SOLUTIONS_SHOWN = 4;

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const filter = /** @type {HTMLInputElement} */ (byId("filter"));
const view = { skip: 0, allSolutions: false, request: 0, heardAt: "", solutions: "" };
/** @type {Map<string, {box: HTMLElement, drawnFor: string}>} */
const charts = new Map();

/**
 * @param {string} path
 * @param {Record<string, string>} query
 */
async function get(path, query) {
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}

async function refresh() {
  const request = ++view.request;
  try {
    const snapshot = await (await get("api/snapshot", { filter: filter.value, skip: String(view.skip) })).json();
    if (request !== view.request) return;
    show(snapshot);
    view.heardAt = new Date().toLocaleTimeString();
    showLink("live");
    await drawCharts(snapshot);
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

/** @param {string} name */
function chartOf(name) {
  const chart = charts.get(name) ?? { box: element("div", { class: "chart" }, "Too little history to draw"), drawnFor: "" };
  charts.set(name, chart);
  return chart;
}

/** @param {Snapshot} snapshot */
function show(snapshot) {
  const { campaigns, problems } = snapshot;
  byId("empty").hidden = campaigns.length > 0;
  byId("campaigns").replaceChildren(...campaigns.map((campaign) => campaignCard(campaign, snapshot, chartOf(campaign.campaign).box)));
  byId("trouble").hidden = problems.length === 0;
  byId("problems").replaceChildren(...problems.map(problemRow));
  showSolutions(snapshot);
  showWorkers(snapshot);
}

/** @param {Snapshot} snapshot */
function showSolutions({ campaigns, solutions }) {
  const total = campaigns.reduce((sum, campaign) => sum + campaign.solutions, 0);
  const shown = view.allSolutions ? solutions : solutions.slice(0, SOLUTIONS_SHOWN);
  // Redrawing would undo the selection of someone who is copying the digits.
  if (JSON.stringify(shown) !== view.solutions) byId("solutions").replaceChildren(...shown.map(solutionItem));
  view.solutions = JSON.stringify(shown);
  byId("found").hidden = total === 0;
  byId("solution-count").textContent = whole(total);
  byId("all-solutions").hidden = solutions.length <= SOLUTIONS_SHOWN;
  const more = total > solutions.length ? `Show the ${solutions.length} largest` : "Show all";
  byId("all-solutions").textContent = view.allSolutions ? "Show fewer" : more;
}

/** @param {Snapshot} snapshot */
function showWorkers({ campaigns, workers, worker_count }) {
  byId("fleet").hidden = campaigns.length + worker_count === 0 && filter.value === "";
  byId("worker-count").textContent = whole(worker_count);
  byId("workers").replaceChildren(...workers.map(workerRow));
  byId("no-workers").hidden = workers.length > 0;
  byId("pager").hidden = worker_count <= PAGE && view.skip === 0;
  byId("page").textContent = `${whole(view.skip + 1)}–${whole(view.skip + workers.length)} of ${whole(worker_count)}`;
  byId("previous").toggleAttribute("disabled", view.skip === 0);
  byId("next").toggleAttribute("disabled", view.skip + PAGE >= worker_count);
}

/** @param {Snapshot} snapshot */
async function drawCharts({ campaigns }) {
  for (const { campaign, state, share_done } of campaigns) {
    const chart = chartOf(campaign);
    const width = String(chart.box.clientWidth);
    const drawnFor = `${width} ${state} ${share_done}`;
    if (drawnFor === chart.drawnFor) continue;
    const svg = await (await get("api/throughput.svg", { campaign, width })).text();
    if (svg) chart.box.replaceChildren(new DOMParser().parseFromString(svg, "image/svg+xml").documentElement);
    chart.drawnFor = drawnFor;
  }
}

/**
 * @param {string} id
 * @param {string} event
 * @param {() => unknown} change
 */
function on(id, event, change) {
  byId(id).addEventListener(event, () => {
    change();
    void refresh();
  });
}

on("filter", "input", () => (view.skip = 0));
on("previous", "click", () => (view.skip = Math.max(0, view.skip - PAGE)));
on("next", "click", () => (view.skip += PAGE));
on("all-solutions", "click", () => (view.allSolutions = !view.allSolutions));

async function poll() {
  await refresh();
  setTimeout(poll, POLL_MS);
}

void poll();

// One campaign or hunt in full: its k side by side, its stages, its coverage and its charts.

import { region } from "./cards.js";
import { badge, bar, byId, chance, counted, element, fill, percent, powerOfTen, quiet, rounded } from "./format.js";
import { PROGRESS, quarry, sortableTable } from "./summary.js";

/** @typedef {import("./cards.js").Snapshot} Snapshot */
/** @typedef {import("./cards.js").Target} Target */
/** @typedef {import("./cards.js").Stage} Stage */

/** The largest chance among the k that are shown, to which their bars are scaled. */
let bestChance = 0;

const showTargets = sortableTable(byId("targets"), /** @type {import("./summary.js").Column<Target>[]} */ ([
  { heading: "k", kind: "k", key: ({ k }) => k, cell: ({ k, solved }) => element("b", {}, `${k} `, solved ? badge("solved") : "") },
  { heading: "Chance: so far, and planned", kind: "odds", key: (target) => -(target.chance ?? 0), cell: odds },
  { ...PROGRESS.done, kind: "wide number" },
  PROGRESS.spent,
  PROGRESS.needed,
  PROGRESS.solutions,
]));

const showStages = sortableTable(byId("stages"), /** @type {import("./summary.js").Column<Stage>[]} */ ([
  { heading: "Stage", kind: "name", key: (stage) => stage.campaign, cell: (stage) => stage.campaign },
  { heading: "State", kind: "state", key: (stage) => stage.state, cell: (stage) => badge(stage.state) },
  { heading: "Region", kind: "wide", key: (stage) => Number(stage.zmax), cell: region },
  PROGRESS.done,
  PROGRESS.spent,
]));

/** @param {Target} target */
function odds(target) {
  if (target.stages === 0 && target.core_hours_left === 0) return quiet("got no work");
  const [planned, soFar] = [target.chance, target.chance_so_far].map((part) => bar((part ?? 0) / bestChance));
  const text = element("span", {}, chance(target.chance_so_far), quiet(` of ${chance(target.chance)}`));
  return element("div", { class: "done" }, element("div", { class: "layers" }, planned, soFar), text);
}

/**
 * @param {import("./cards.js").Series} series
 * @param {Snapshot} snapshot
 */
export function showDetails(series, snapshot) {
  const { campaigns: stages, targets } = snapshot;
  const lone = stages.length === 1 ? stages[0] : null;
  const terms = [quarry(series, 8), `priority ${series.priority}`, series.budget === null ? "" : `budget ${rounded(series.budget)} core-hours`];
  const about = element("span", { class: "region" }, ...terms.filter(Boolean).map((term) => element("span", {}, term)));
  fill(byId("title"), [element("h2", {}, series.campaign), badge(series.state), about]);
  fill(byId("progress"), [bar(series.share_done)]);
  bestChance = Math.max(1e-300, ...targets.map((target) => target.chance ?? 0));
  showTargets(targets.length > 1 ? targets : []);
  showStages(lone ? [] : stages);
  byId("all-stages").hidden = lone !== null;
  byId("stage-count").textContent = counted(stages.length, "stage");
  byId("coverage").hidden = lone === null;
  fill(byId("map"), lone ? [region(lone), ...coverageMap(snapshot)] : []);
  byId("chance-chart").hidden = series.chance === null;
  byId("depth").hidden = !series.is_hunt;
}

/**
 * One track along log p for the whole region. Work that is not done is painted over the rest.
 * @param {Snapshot} snapshot
 */
function coverageMap({ kinds, coverage }) {
  const low = Math.log10(Math.min(...kinds.map((kind) => kind.p_from)));
  const span = Math.max(Math.log10(Math.max(...kinds.map((kind) => kind.p_to + 1))) - low, 1e-12);
  const place = (/** @type {number} */ p) => (100 * (Math.log10(p) - low)) / span;
  const paint = (/** @type {string} */ work, /** @type {number} */ from, /** @type {number} */ to) => {
    const stretch = element("div", { "data-work": work, title: `${work}: p from ${rounded(from)} to ${rounded(to)}` });
    Object.assign(stretch.style, { left: `min(${place(from)}%, 100% - 3px)`, width: `${place(to) - place(from)}%` });
    return stretch;
  };
  const layers = ["waiting", "leased", "set aside"].flatMap((state) => coverage.filter((stretch) => stretch.state === state));
  const track = element(
    "div",
    { class: "track" },
    ...kinds.map(({ p_from, p_to }) => paint("done", p_from, p_to + 1)),
    ...layers.map(({ state, p_from, p_to }) => paint(state, p_from, p_to)),
  );
  const labels = kinds.map(({ kind, p_from, p_to, share_done }) => {
    const label = element("span", {}, `${kind} `, quiet(percent(share_done)));
    label.style.width = `${place(p_to + 1) - place(p_from)}%`;
    return label;
  });
  const axis = element("div", { class: "axis" });
  for (let exponent = Math.floor(low) + 1; exponent < low + 0.98 * span; exponent += Math.ceil(span / 9)) {
    axis.appendChild(element("span", {}, powerOfTen(exponent))).style.left = `${place(10 ** exponent)}%`;
  }
  return [element("div", { class: "kinds" }, ...labels), track, axis];
}

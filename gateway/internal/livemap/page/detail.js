import { byId, element, fill, row, show, showRow } from "./dom.js";
import { showEventsIn } from "./feed.js";
import { age, delay, isFull, known, length, percent, rate, roles, unknown } from "./format.js";
import { select, store } from "./store.js";

const eventsShown = 20;

const degrees = ([lat, lon]) => `${lat.toFixed(6)}, ${lon.toFixed(6)}`;

function route({ node, role, reach, route, silent_s }) {
  if (reach === "out_of_reach") return `Out of reach, last heard ${age(silent_s)} ago`;
  if (reach === "elsewhere") return "Through another gateway";
  if (role === "gateway") return "This is a gateway";
  if (reach === "overheard") return "Heard by its neighbours, but it has sent nothing here";
  const complete = store.nodes.get(route.at(-1))?.role === "gateway";
  return [node, ...route, ...(complete ? [] : ["?"])].join(" → ");
}

function position({ position, position_age_s, predicted, state }) {
  if (!position) return state ? "No fix" : "Not known";
  const height = state?.fix ? `, ${Math.round(state.alt_m)} m above sea level` : "";
  return `${degrees(position)}${predicted ? `, ${age(position_age_s)} ago` : height}`;
}

function outlook({ predicted, cut_off_in_s, reach }) {
  if (predicted) return `${degrees([predicted.lat, predicted.lon])} ± ${length(predicted.uncertainty_m)}, if it flew on for ${age(predicted.ahead_s)}`;
  if (reach !== "online") return unknown;
  return cut_off_in_s === null ? "No loss of contact is foreseen" : `Its last present way to a gateway breaks in ${Math.round(cut_off_in_s)} s`;
}

function facts(node) {
  const { state, load } = node;
  const moving = state?.fix ? state : null;
  return {
    Route: route(node),
    Position: position(node),
    Outlook: outlook(node),
    Mode: known(state, (s) => `${s.mode ?? unknown}, ${s.armed ? "armed" : "disarmed"}`),
    Delivery: percent(node.delivery),
    Battery: percent(state?.battery),
    Delay: delay(node.delay_ms),
    Course: known(moving, (s) => `${Math.round((Math.atan2(s.ve, s.vn) * 180) / Math.PI + 360) % 360}° at ${Math.hypot(s.vn, s.ve).toFixed(1)} m/s`),
    Backlog: known(node.backlog, (records) => `${records} on disk, ${node.queued} queued`),
    Turn: known(moving?.turn, (t) => `${t.direction === "cw" ? "Right" : "Left"}, radius ${length(t.radius_m)}`),
    Load: isFull(load) ? `Full, ${rate(load.share_bytes_per_s)} each` : percent(load?.level),
    Sends: rate(load?.own_bytes_per_s),
    Strategy: `${node.strategy || unknown}${node.fallback ? ", on its fallback" : ""}`,
  };
}

export function showDetail() {
  const node = store.nodes.get(store.selected);
  byId("detail").hidden = !node;
  byId("nodes").inert = Boolean(node);
  if (!node) return;
  show(byId("detail-title"), `${roles[node.role]} ${node.node}${node.state ? `, system ${node.state.sysid}` : ""}`);

  const list = byId("facts");
  fill(list, Object.entries(facts(node)).flat(), () => element(list.children.length % 2 ? "dd" : "dt"), (cell, text) => show(cell, text));

  const other = (link) => (link.a === node.node ? link.b : link.a);
  const links = store.overview.links.filter((link) => link.a === node.node || link.b === node.node);
  fill(byId("neighbours"), links, () => row("", "", "number", "number", "number"), (tr, link) => showRow(tr, [
    `${other(link)}${other(link) === node.route[0] ? " (next hop)" : ""}`,
    link.state,
    percent(link.quality),
    length(link.distance_m),
    known(link.breaks_in_s, (seconds) => `${Math.round(seconds)} s`),
  ]));
  showEventsIn(byId("detail-events"), store.events.filter((event) => event.node === node.node).slice(-eventsShown));
}

export function startDetail() {
  byId("detail-close").addEventListener("click", () => select(null));
  document.addEventListener("keydown", (event) => event.key === "Escape" && select(null));
}

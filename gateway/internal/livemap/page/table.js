import { ask } from "./api.js";
import { byId, element, fill, row, show, showRow } from "./dom.js";
import { age, delay, deliveryLevel, known, loadOf, percent, roles, unknown } from "./format.js";
import { select, store, warningOf } from "./store.js";

// A few records are always on their way.
const notableBacklog = 20;
// Rows that are scrolled away take turns: a hundred at once would cost the map a frame.
const turns = 10;

let turn = 0;
const scrolledAway = new WeakSet();
const watcher = new IntersectionObserver((changes) => {
  for (const { target, isIntersecting } of changes) {
    if (!isIntersecting) scrolledAway.add(target);
    else if (scrolledAway.delete(target) && store.nodes.has(nodeOf(target))) showNode(target, store.nodes.get(nodeOf(target)));
  }
});

const nodeOf = (part) => Number(part.closest("tr")?.dataset.node);

function mode({ node, role, state }) {
  if (warningOf(node, "autopilot_silent")) return ["silent", "alarm"];
  if (warningOf(node, "no_fix")) return ["no fix", "alarm"];
  return role === "vehicle" ? (state?.mode ?? unknown) : roles[role];
}

function hops({ reach, hops, route, silent_s, node, cut_off_in_s }) {
  if (reach === "out_of_reach") return [`lost ${age(silent_s)}`, warningOf(node, "out_of_reach")?.level];
  if (reach === "elsewhere") return "other gateway";
  if (reach === "overheard") return "overheard";
  const level = cut_off_in_s !== null && cut_off_in_s <= 15 ? "warning" : "";
  if (route.length === 0) return [`${hops}`, level];
  return [store.nodes.get(route[0])?.role === "gateway" ? `${hops} direct` : `${hops} via ${route[0]}`, level];
}

function makeRow() {
  const tr = row("", "", "number", "", "number", "number", "number", "number", "");
  tr.append(element("td", "fault", element("button")));
  tr.tabIndex = 0;
  watcher.observe(tr);
  return tr;
}

function showNode(tr, node) {
  const level = (...kinds) => kinds.map((kind) => warningOf(node.node, kind)?.level).find(Boolean);
  tr.dataset.node = node.node;
  tr.className = node.reach;
  showRow(tr, [
    `${node.node}`,
    mode(node),
    [percent(node.state?.battery), level("low_battery")],
    hops(node),
    [percent(node.delivery), node.reach === "online" ? deliveryLevel(node.delivery) : ""],
    delay(node.delay_ms),
    loadOf(node.load),
    [known(node.backlog, String), level("disk") ?? (node.backlog >= notableBacklog ? "warning" : "")],
    [node.fallback ? "fallback" : node.strategy || unknown, level("fallback", "other_strategy")],
  ]);
  show(tr.lastChild.firstChild, node.failed ? "Restore" : "Fail", node.failed ? "primary" : "");
}

export function showTable() {
  const nodes = store.overview.nodes.filter((node) => node.node !== store.overview.gateway);
  byId("nodes").classList.toggle("faults", store.faults);
  byId("no-nodes").hidden = nodes.length > 0;
  turn = (turn + 1) % turns;
  fill(byId("rows"), nodes, makeRow, (tr, node) => {
    if (!scrolledAway.has(tr) || nodeOf(tr) !== node.node || node.node % turns === turn) showNode(tr, node);
  });
}

export function startTable(complain) {
  byId("rows").addEventListener("click", (event) => {
    if (!event.target.matches("button")) return select(nodeOf(event.target));
    const node = store.nodes.get(nodeOf(event.target));
    return ask(`nodes/${node.node}/${node.failed ? "restore" : "fail"}`, {}).catch(complain);
  });
  byId("rows").addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.matches("tr")) select(nodeOf(event.target));
  });
}

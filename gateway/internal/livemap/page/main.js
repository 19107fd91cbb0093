// Joins the stream to the views, and says how far they can be believed.

import { showChart, startChart } from "./chart.js";
import { showDetail, startDetail } from "./detail.js";
import { byId, show } from "./dom.js";
import { showFeed, startFeed } from "./feed.js";
import { age, deliveryLevel, loadOf, percent, rate } from "./format.js";
import { showMap, startMap } from "./map.js";
import { store, updates } from "./store.js";
import { follow } from "./stream.js";
import { startSwap } from "./swap.js";
import { showTable, startTable } from "./table.js";

// Six overviews have been missed.
const staleSeconds = 3;
const complaintMillis = 5000;
const sourcesShown = 3;

// By the wall clock, which alone runs on while a tablet sleeps.
let heardAt = Date.now();
let complaint = { text: "", until: 0 };
let scheduled = false;

function showSummary() {
  const { fleet, gateway, strategy, delivery, load, nodes, warnings } = store.overview;
  const members = nodes.filter((node) => node.role !== "gateway");
  const inReach = members.filter((node) => node.reach === "online" || node.reach === "elsewhere").length;
  document.title = `${warnings.length > 0 ? `(${warnings.length}) ` : ""}${fleet} · mavmesh`;
  show(byId("fleet"), `${fleet}, gateway ${gateway}`);
  show(byId("in-reach"), `${inReach} of ${members.length}`, inReach < members.length ? "warning" : "");
  show(byId("delivery"), percent(delivery), deliveryLevel(delivery));
  show(byId("load"), ...loadOf(load));
  const heaviest = (load.sources ?? []).slice(0, sourcesShown).map((source) => `node ${source.node} at ${rate(source.bytes_per_s)}`);
  show(byId("sources"), `Heaviest sources: ${heaviest.join(", ")}`);
  byId("sources").hidden = heaviest.length === 0;
  show(byId("warning-count"), `${warnings.length || "None"}`, warnings[0]?.level ?? "");
  show(byId("strategy"), strategy);
}

function showLiveness() {
  const silence = Math.abs(Date.now() - heardAt) / 1000;
  const stale = silence > staleSeconds;
  const notice = stale ? `Stale: nothing from the gateway for ${age(silence)}. Reconnecting…` : Date.now() < complaint.until ? complaint.text : "";
  document.body.classList.toggle("stale", stale);
  show(byId("liveness"), stale ? "Stale" : store.overview ? "Live" : "Connecting");
  show(byId("notice"), notice);
  byId("notice").hidden = !notice;
}

// A burst of messages is shown once.
function showPanelsSoon() {
  if (scheduled || !store.overview) return;
  scheduled = true;
  setTimeout(() => {
    scheduled = false;
    for (const showPanel of [showLiveness, showSummary, showTable, showDetail, showFeed]) showPanel();
  });
}

startMap();
startChart();
startDetail();
startFeed();
startSwap();
startTable((error) => (complaint = { text: error.message, until: Date.now() + complaintMillis }));
setInterval(showLiveness, 500);

document.addEventListener("select-node", () => {
  if (store.overview) showMap();
  showPanelsSoon();
});

follow({
  hello(past) {
    updates.hello(past);
    showChart();
  },
  overview(overview) {
    // Each new stream repeats the latest overview, even of a gateway that is stuck.
    if (overview.time !== store.overview?.time) heardAt = Date.now();
    updates.overview(overview);
    showMap();
    showPanelsSoon();
  },
  event(event) {
    updates.event(event);
    showPanelsSoon();
  },
  sample(sample) {
    updates.sample(sample);
    showChart();
  },
});

// The frame around every view: navigation, the RF indicator, and Stop.

const STATION_POLL_MS = 1000;
const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** The runs that go on, which are what Stop stops. @type {{ run: string, status: ?Status }[]} */
let running = [];
/** The run on the screen. @type {?{ run: string, status: ?Status, ending: ?Ending }} */
let watched = null;
/** How the last run left the bench, whichever view is shown. @type {?{ run: string, safe: ?SafeState }} */
let latest = null;
let isConnected = true;
/** The page turns to each new run only once, so that the operator can leave it. */
const runsTurnedTo = new Set();

/** The style, the large words and the small ones. @returns {[string, string, string]} */
function rfWords() {
  if (!isConnected) return ["unknown", "RF STATE UNKNOWN", "A run goes on without the server. If that was restarted, open its new address."];
  const statuses = liveRuns().map((live) => live.status);
  const on = statuses.flatMap((status) => status?.rf.on ?? []);
  const isStopping = statuses.some((status) => status?.phase === "stopping");
  if (on.length > 0) return ["on", "RF IS ON", `${isStopping ? "Switching off: " : ""}${on.join(", ")}`];
  if (statuses.some((status) => !status)) return ["unknown", "RF MAY BE ON", "The run is starting or ending."];
  if (statuses.some((status) => status?.rf.transmitter_may_be_on)) return ["unknown", "RF MAY BE ON", "The generators are off, but the transmitter may be on."];
  if (statuses.some((status) => status?.is_resting)) return ["unknown", "RF COMES BACK BY ITSELF", "It is off only for a rest."];
  if (statuses.length > 0) return ["off", "RF is off", ""];
  if (!latest) return ["", "No run is going on", ""];
  const safe = latest.safe;
  if (!safe) return ["unknown", "RF MAY BE ON", "The last run did not confirm that the bench is safe."];
  if (safe.unconfirmed.length > 0) return ["on", "RF MAY STILL BE ON", `Switch off by hand: ${safe.unconfirmed.join("; ")}`];
  return safe.manual ? ["unknown", "RF MAY BE ON", `The generators are off. ${safe.manual}`] : ["off", "RF is off", "The last run here left the bench safe."];
}

/** What is known of the run on the screen is the fresher. */
function liveRuns() {
  const others = running.filter(({ run }) => run !== watched?.run);
  return watched && !watched.ending ? [watched, ...others] : others;
}

function showSafety() {
  const [style, words, detail] = rfWords();
  const elsewhere = liveRuns().find(({ run }) => run !== watched?.run);
  const key = JSON.stringify([words, detail, elsewhere?.run]);
  byId("stop").hidden = liveRuns().length === 0 || !station.can_control;
  if (byId("rf").dataset.key === key) return;
  byId("rf").dataset.key = key;
  byId("safety").className = style;
  byId("rf").replaceChildren(words, element("span", {}, detail),
    element("span", {}, elsewhere && element("a", { href: `#run/${encodeURIComponent(elsewhere.run)}` }, "Show the run")));
  document.title = style === "on" ? "RF ON · rimlab station" : "rimlab station";
}

/** @param {boolean} hasReply */
function noteConnection(hasReply) {
  if (hasReply && !isConnected) showTrouble("");
  isConnected = hasReply;
  showSafety();
}

function stopAll() {
  if (station.can_control) for (const { run } of liveRuns()) steer(run, { request: "stop" });
}

function route() {
  const [name, run] = location.hash.slice(1).split("/");
  const view = element("main", { id: "view" });
  byId("view").replaceWith(view);
  const tab = ["history", "statistics"].includes(name) ? name : "start";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.getAttribute("href") === `#${tab}` ? "page" : null;
  watched = null;
  showTrouble("");
  if (name === "history") showHistory(view);
  else if (name === "statistics") showStatistics(view);
  else if (name !== "run") showStart(view).catch(showTrouble);
  else {
    const id = decodeURIComponent(run);
    runsTurnedTo.add(id);
    showRun(view, id, (news) => {
      if (news?.ending && liveRuns().some((live) => live.run === id)) latest = { run: id, safe: news.ending.safe };
      if (news) watched = { run: id, status: news.status, ending: news.ending };
      noteConnection(Boolean(news));
    });
  }
}

async function askStation() {
  const reply = await ask("/api/station", {}, REPLY_PATIENCE_MS).catch(showTrouble);
  if (reply) {
    ({ running, latest } = Object.assign(station, reply));
    const marks = [station.simulated && "SIMULATED", !station.can_control && "VIEW ONLY"];
    byId("bench").replaceChildren(station.bench, ...marks.flatMap((mark) => (mark ? [element("span", { className: "mark" }, mark)] : [])));
    const isIdle = !/^#(history|statistics|run)/.test(location.hash) || Boolean(watched?.ending);
    const fresh = running.find(({ run }) => !runsTurnedTo.has(run));
    if (fresh && isIdle) location.hash = `run/${encodeURIComponent(fresh.run)}`;
  }
  noteConnection(Boolean(reply));
}

byId("stop").onclick = stopAll;
addEventListener("keydown", (event) => event.key === "Escape" && stopAll());
askStation().then(async () => {
  route();
  addEventListener("hashchange", route);
  for (;;) await pause(STATION_POLL_MS).then(askStation);
});

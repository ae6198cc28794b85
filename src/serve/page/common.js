// Building elements, asking the server, and writing numbers. Text only ever becomes text nodes.
/* exported station, address, ask, post, element, field, table, tag, figure, minutes, quantity, pause, showTrouble, keysAreQuiet, isTypedFast */

/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {{ on: string[], transmitter_may_be_on: boolean }} Rf */
/** @typedef {{ text: string, wanted: { kind: string, unit?: string }, picture: ?string, problem: ?string }} Question */
/**
 * @typedef {object} Status
 * @property {"running" | "pausing" | "paused" | "stopping"} phase
 * @property {Rf} rf
 * @property {boolean} is_resting
 * @property {?string} next_test
 * @property {?[number, Question]} question
 * @property {?string} notice
 * @property {?{ title: string, done: number, steps: number, seconds_left: ?number }} sweep
 * @property {number} seconds
 * @property {?number} seconds_left
 * @property {number} key_down_seconds
 * @property {?number} key_down_left_seconds
 */
/** @typedef {{ procedure: string, set: Record<string, string>, serial?: string, operator?: string, step?: boolean, failed_in?: string, expected_seconds?: ?number }} Order */
/** @typedef {{ unconfirmed: string[], manual: ?string }} SafeState */

const TOKEN = new URLSearchParams(location.search).get("token") ?? "";
const PATIENCE_MS = 60000;

/** What the server last said of itself. */
const station = { bench: "", simulated: false, can_control: false, operator: "" };

/** @param {string} path @param {Record<string, string | number | boolean>} query */
function address(path, query = {}) {
  const given = Object.entries({ ...query, token: TOKEN }).filter(([, value]) => value !== "");
  return `${path}?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`;
}

/** @param {string} url @param {RequestInit} options @returns {Promise<any>} */
async function fetchJson(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error("The station's server does not answer.");
  });
  const text = await response.text();
  const reply = response.headers.get("content-type") === "application/json" ? JSON.parse(text) : { error: text };
  if (!response.ok) throw new Error(reply.error || response.statusText);
  return reply;
}

/** @param {string} path @param {Record<string, string | number | boolean>} query */
function ask(path, query = {}, patience = PATIENCE_MS) {
  return fetchJson(address(path, query), { signal: AbortSignal.timeout(patience) });
}

/** @param {string} path @param {Record<string, string | number | boolean>} query @param {object} body */
function post(path, query, body) {
  const headers = { "content-type": "application/json" };
  return fetchJson(address(path, query), { method: "POST", headers, body: JSON.stringify(body) });
}

/** @param {number} milliseconds */
function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** The times of the last key and of the one before it. A scanner's keys come within this time of each other. */
const keyTimes = { last: -Infinity, before: -Infinity };
const SCANNER_GAP_MS = 100;
addEventListener("keydown", (event) => {
  if (event.key !== "Shift") Object.assign(keyTimes, { before: keyTimes.last, last: performance.now() });
}, true);

/** Whether the key that is being handled belongs to a scan. */
function isTypedFast() {
  return keyTimes.last - keyTimes.before < SCANNER_GAP_MS;
}

/** Waits until no key has been pressed for this time, and says whether none came meanwhile. @param {number} milliseconds */
async function keysAreQuiet(milliseconds) {
  const last = keyTimes.last;
  do await pause(milliseconds - Math.min(milliseconds, performance.now() - keyTimes.last));
  while (performance.now() - keyTimes.last < milliseconds);
  return keyTimes.last === last;
}

/** @param {unknown} error An empty text clears the line. */
function showTrouble(error) {
  const line = /** @type {HTMLElement} */ (document.getElementById("trouble"));
  line.textContent = error instanceof Error ? error.message : String(error);
  line.hidden = error === "";
}

/**
 * @template {keyof HTMLElementTagNameMap} Name
 * @param {Name} name @param {Partial<HTMLElementTagNameMap[Name]>} properties @param {Child[]} children
 */
function element(name, properties = {}, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  for (const child of children) if (child) made.append(child);
  return /** @type {HTMLElementTagNameMap[Name]} */ (made);
}

/** @param {string} label @param {HTMLElement} control @param {Child[]} below */
function field(label, control, className = "", ...below) {
  return element("label", { className }, label, control, ...below);
}

/** A heading that begins with `#` is that of numbers. @param {string[]} headings */
function table(headings) {
  const classes = headings.map((heading) => (heading.startsWith("#") ? "number" : ""));
  const head = headings.map((heading, k) => element("th", { className: classes[k] }, heading.replace("#", "")));
  const body = element("tbody");
  const whole = element("table", {}, element("thead", {}, element("tr", {}, ...head)), body);
  /** @param {(Child | Child[])[]} cells */
  const row = (cells, className = "") =>
    element("tr", { className }, ...cells.map((cell, k) => element("td", { className: classes[k] }, ...[cell].flat())));
  return { box: element("div", { className: "scroll" }, whole), body, row };
}

/** @param {string} verdict */
function tag(verdict, text = verdict) {
  return element("span", { className: `tag ${verdict}` }, text);
}

/** A large number under its name. @param {string} name @param {string} value */
function figure(name, value) {
  return element("div", {}, element("small", {}, name), element("b", {}, value));
}

/** As in 1:05. @param {?number} seconds */
function minutes(seconds) {
  if (seconds === null) return "–";
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

/** @param {?number} value @param {?string} unit */
function quantity(value, unit) {
  if (value === null) return "–";
  if (unit === "dB" || unit === "dBm") return `${value.toFixed(2)} ${unit}`;
  if (unit !== "Hz") return `${Number(value.toPrecision(5))} ${unit ?? ""}`.trim();
  const steps = Math.min(3, Math.max(0, Math.floor(Math.log10(Math.abs(value)) / 3)));
  return `${Number((value / 1000 ** steps).toFixed(6))} ${["Hz", "kHz", "MHz", "GHz"][steps]}`;
}

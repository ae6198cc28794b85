// What a run needs from the operator: an answer, the end of a pause, or the next unit.
/* exported promptCard, pauseCard, endingCard, steer */

/**
 * @typedef {object} Ending
 * @property {string} verdict
 * @property {?string} subject What the verdict is about, where that is not the transmitter.
 * @property {boolean} finished
 * @property {?string} reason
 * @property {?SafeState} safe
 * @property {number} seconds
 * @property {?number} key_down_seconds
 * @property {string[]} files
 * @property {?Order} again
 * @property {boolean} can_repeat
 */

/** A key or a click that was meant for the last card must not reach this one. A double click takes up to 500 ms. */
const ARMING_MS = 600;
/** A Y or an N counts only if no other key follows within this time, as one does in a scan. */
const SINGLE_KEY_MS = 250;

/** @param {string} run @param {object} request */
function steer(run, request) {
  return post("/api/run", { run }, request).then(() => showTrouble(""), showTrouble);
}

/** @param {string} id @param {string} text @param {() => unknown} onclick */
function button(id, text, onclick, className = "") {
  return element("button", { id, type: "button", className, onclick, disabled: !station.can_control }, text);
}

/** The card takes no input at first. Then the control gets the focus. @param {HTMLElement} card @param {HTMLElement} control */
function focusSoon(card, control) {
  card.inert = true;
  pause(ARMING_MS).then(() => keysAreQuiet(ARMING_MS)).then(() => {
    card.inert = false;
    if (card.isConnected) control.focus();
  });
  // The Enter that ends a scan presses no button.
  card.addEventListener("keydown", (event) => event.target instanceof HTMLButtonElement && event.key !== "Tab" && isTypedFast() && event.preventDefault());
  return card;
}

/** @param {string} run @param {[number, Question]} asked */
function promptCard(run, [number, { text, wanted, picture, problem }]) {
  const answer = (/** @type {string} */ given) => steer(run, { request: "answer", question: number, text: given });
  const input = element("input", { id: "answer", autocomplete: "off", disabled: !station.can_control });
  input.onkeydown = (event) => (event.key === "Enter" ? answer(input.value) : undefined);
  /** @type {HTMLElement[]} */
  let controls = [field(wanted.unit ? `Answer (${wanted.unit})` : "Answer", input, "large grow"), button("send", "Send", () => answer(input.value), "primary")];
  if (wanted.kind === "done") controls = [button("done", "Done", () => answer(""), "primary")];
  if (wanted.kind === "yes_or_no") controls = [button("yes", "Yes", () => answer("yes")), button("no", "No", () => answer("no"))];
  const card = element("section", { id: "prompt", className: "card stack prompt", tabIndex: -1 },
    element("p", { className: "text", role: "alert" }, text),
    picture && element("img", { src: address("/api/file", { run, name: picture }), alt: "The picture for this step" }),
    problem && element("p", { className: "problem" }, problem),
    element("div", { className: "row low" }, ...controls));
  if (wanted.kind !== "yes_or_no") return focusSoon(card, wanted.kind === "done" ? controls[0] : input);
  // Neither answer has the focus, so a bare Enter is neither.
  for (const [control, key] of /** @type {const} */ ([[controls[0], "Y"], [controls[1], "N"]])) control.append(element("kbd", {}, key));
  card.onkeydown = async (event) => {
    const isAnswer = ["y", "n"].includes(event.key.toLowerCase()) && !event.ctrlKey && !isTypedFast();
    if (isAnswer && (await keysAreQuiet(SINGLE_KEY_MS))) answer(event.key);
  };
  return focusSoon(card, card);
}

/** @param {string} run @param {?string} nextTest */
function pauseCard(run, nextTest) {
  const goOn = button("continue", nextTest ? "Run all the rest" : "Continue", () => steer(run, { request: "continue" }), nextTest ? "" : "primary");
  const step = button("step", nextTest ? "Run this test" : "Continue to the next test", () => steer(run, { request: "step" }), nextTest ? "primary" : "");
  const controls = nextTest ? [step, goOn] : [goOn, step];
  const card = element("section", { id: "paused", className: "card stack prompt" },
    element("p", { className: "text", role: "alert" }, nextTest ? `Paused before: ${nextTest}` : "Paused"),
    element("p", { className: "soft" }, "Going on switches on again what was on, and confirms the carrier."),
    element("div", { className: "row" }, ...controls));
  return focusSoon(card, controls[0]);
}

/** @param {string} run @param {Ending} ending @param {{ serial: ?string, marks: string, bench: string }} head */
function endingCard(run, ending, { serial, marks, bench }) {
  const word = ending.finished ? ending.verdict.toUpperCase() : "BROKEN OFF";
  const tone = ending.subject && ending.verdict === "pass" ? "done" : ending.verdict;
  const about = [ending.subject && `for ${ending.subject}, not the transmitter`, serial, marks];
  const verdict = element("div", { id: "verdict", className: `verdict ${tone}`, role: "alert" },
    element("b", {}, word), element("span", {}, about.filter(Boolean).join(" ")));
  const problem = element("pre", { hidden: true, role: "alert" });
  const links = ending.files.map((name) =>
    element("a", { className: "button", href: address("/api/file", { run, name }), target: "_blank" }, name.endsWith("pdf") ? "PDF" : "Open the report"));
  const again = station.can_control && bench === station.bench ? ending.again : null;
  const next = element("input", { id: "next", autocomplete: "off", spellcheck: false, placeholder: "Scan or type it" });
  const step = localStorage.getItem("step") === "true";
  const startNext = async () => {
    if (again && next.value.trim() !== "") await startRun({ ...again, serial: next.value, step }, problem);
    next.select();
  };
  const kept = [...Object.entries(again?.set ?? {}).map(([name, value]) => `${name} = ${value}`), ...(step ? ["a pause before each test"] : [])];
  next.onkeydown = (event) => (event.key === "Enter" ? startNext() : undefined);
  const repeat = () => again && startRun({ ...again, failed_in: run, expected_seconds: null }, problem);
  const reason = ending.finished ? ending.reason : `The run's process has gone. What it measured is kept: rimlab resume runs/${run}`;
  const card = element("div", { className: "stack" }, verdict,
    element("section", { className: "card stack" },
      reason && element("pre", {}, reason),
      again && element("div", { className: "row low" }, field("Serial number of the next unit", next, "large grow"), button("start", "Start", startNext, "primary")),
      again && kept.length > 0 && element("p", { className: "notice" }, `The next unit is tested with: ${kept.join(", ")}`),
      problem,
      element("div", { className: "row" }, ...links, again && ending.can_repeat && button("repeat", "Repeat what failed", repeat),
        station.can_control && element("a", { className: "button", href: "#start" }, "Another procedure"))));
  // The rest of a scan that began during the run is no serial number.
  keysAreQuiet(ARMING_MS).then(() => next.focus({ preventScroll: true }));
  return card;
}

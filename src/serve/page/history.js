// Past runs, by unit.
/* exported showHistory, filterCard */

/** @typedef {{ run: string, serial: ?string, procedure: string, verdict: string, marks: string[], started: string, operator: ?string, seconds: number }} Listed */

/** Kept from one view to the next. @type {Record<string, string>} */
const filters = { serial: "", procedure: "", operator: "", since: "", until: "", verdict: "" };

/**
 * Calls `show` with the server's reply at first, and after each change.
 * @param {string} path @param {string[]} names @param {(reply: any) => void} show
 */
function filterCard(path, names, show) {
  /** @type {Record<string, string>} */
  const labels = { serial: "Serial number", procedure: "Procedure", operator: "Operator", since: "From", until: "To", verdict: "Verdict" };
  let asked = 0;
  const refresh = async (delay = 0) => {
    const own = ++asked;
    await pause(delay);
    const reply = own === asked && (await ask(path, filters).catch(showTrouble));
    if (reply && own === asked) show(reply);
  };
  const fieldOf = (/** @type {string} */ name) => {
    const verdicts = ["", "pass", "fail", "inconclusive", "done", "aborted", "error", "running"];
    const control = name === "verdict"
      ? element("select", {}, ...verdicts.map((value) => element("option", { value }, value || "any")))
      : element("input", { type: ["since", "until"].includes(name) ? "date" : "search" });
    Object.assign(control, { name, value: filters[name] });
    control.oninput = () => ((filters[name] = control.value), refresh(TYPING_PAUSE_MS));
    return field(labels[name], control);
  };
  refresh();
  return element("section", { className: "card fields filters" }, ...names.map(fieldOf));
}

/** @param {HTMLElement} view */
function showHistory(view) {
  const runs = table(["Compare", "Serial number", "Started", "Verdict", "Procedure", "Operator", "#Time", ""]);
  const count = element("h2", { id: "count" }, "Reading the runs…");
  /** @type {Listed[]} */
  let listed = [];
  /** @type {Listed[]} */
  let chosen = [];
  const compare = element("button", { id: "compare", disabled: true }, "Compare the two ticked runs");
  compare.onclick = () => {
    const [after, before] = [...chosen].sort((a, b) => listed.indexOf(a) - listed.indexOf(b));
    open(address("/api/compare", { before: before.run, after: after.run }));
  };
  /** @param {Listed} run @param {number} attempt */
  const rowOf = (run, attempt) => {
    const tick = element("input", { type: "checkbox", ariaLabel: `Compare ${run.run}`, checked: chosen.includes(run) });
    tick.onchange = () => {
      chosen = tick.checked ? [...chosen, run] : chosen.filter((other) => other !== run);
      compare.disabled = chosen.length !== 2;
    };
    return runs.row([
      tick,
      attempt === 0 ? element("b", {}, run.serial ?? "–") : element("small", {}, "earlier run"),
      element("span", { className: "whole" }, run.started.slice(0, 16).replace("T", " ")),
      [tag(run.verdict), ...run.marks.map((mark) => element("span", { className: "mark" }, mark))],
      run.procedure, run.operator, minutes(run.seconds),
      element("a", { href: `#run/${encodeURIComponent(run.run)}`, className: "whole" }, "Open"),
    ]);
  };
  const more = element("button", { hidden: true }, "Show earlier runs");
  /** @param {{ count: number, runs: Listed[] }} reply */
  const add = (reply) => {
    listed.push(...reply.runs);
    /** The unit that was tested last comes first. @type {Map<string | Listed, Listed[]>} */
    const units = new Map();
    for (const run of listed) units.set(run.serial ?? run, [...(units.get(run.serial ?? run) ?? []), run]);
    runs.body.replaceChildren(...[...units.values()].flatMap((own) => own.map(rowOf)));
    more.hidden = listed.length >= reply.count;
    count.textContent = more.hidden ? `${reply.count} ${reply.count === 1 ? "run" : "runs"}` : `The latest ${listed.length} of ${reply.count} runs`;
  };
  more.onclick = () => ask("/api/runs", { ...filters, offset: listed.length }).then(add, showTrouble);
  const replace = (/** @type {{ count: number, runs: Listed[] }} */ reply) => {
    [listed, chosen, compare.disabled] = [[], [], true];
    add(reply);
  };
  view.append(filterCard("/api/runs", Object.keys(filters), replace),
    element("section", { className: "card stack" }, element("div", { className: "row ends" }, count, compare), runs.box, more));
}

// Yield, the checks that fail most, and each check's spread.
/* exported showStatistics */

/**
 * @typedef {object} CheckStatistics
 * @property {string} test
 * @property {string} name
 * @property {?string} unit
 * @property {number} n
 * @property {?number} mean
 * @property {?number} std_dev
 * @property {?number} cpk
 * @property {?number} min
 * @property {?number} max
 * @property {boolean} limits_vary
 * @property {number} bounds
 * @property {number} judged
 * @property {number} failed
 * @property {number} inconclusive
 * @property {?{ low: number, high: number, counts: number[] }} histogram
 * @property {{ serial: string, value: number, verdict: string }[]} trend
 */
/**
 * @typedef {object} Statistics
 * @property {boolean} simulated
 * @property {number} runs
 * @property {number} units
 * @property {Record<string, number>} left_out
 * @property {?number} first_pass_yield
 * @property {?number} final_yield
 * @property {CheckStatistics[]} checks
 */

const MOST_FAILING = 6;
/** The usual marks: from the first a process is capable, and from the second it is good. */
const CAPABLE_CPK = 1;
const GOOD_CPK = 1.33;

/** @param {HTMLCanvasElement} canvas @param {CheckStatistics} check */
function drawTrend(canvas, { trend, n, min, max, unit }) {
  /** @type {Range2[]} */
  const points = trend.map(({ value }, k) => [n - trend.length + k + 1, value]);
  const range = rangeOf(points.map(([x]) => x), 0.03);
  const up = { range: rangeOf([...trend.map(({ value }) => value), min, max], 0.1), name: "Value", unit };
  const plot = new Plot(canvas, { range, name: "Units, in the order of testing", isCount: true }, up, 230);
  for (const limit of [min, max]) if (limit !== null) plot.line([[range[0], limit], [range[1], limit]], ALERT, 1.5, [6, 4]);
  plot.line(points, COLORS[0], 1);
  plot.dots(points, COLORS[0]);
  plot.dots(points.filter((_, k) => trend[k].verdict !== "pass"), ALERT, 4);
}

/** @param {HTMLCanvasElement} canvas @param {CheckStatistics} check */
function drawHistogram(canvas, { histogram, min, max, unit }) {
  if (!histogram) return;
  const { low, high, counts } = histogram;
  const top = 1.1 * Math.max(...counts);
  const plot = new Plot(canvas, { range: rangeOf([low, high, min, max], 0.1), name: "Value", unit }, { range: [0, top], name: "Count", isCount: true }, 200);
  const width = (plot.x(high) - plot.x(low)) / counts.length;
  plot.pen.fillStyle = COLORS[0];
  counts.forEach((count, k) => plot.pen.fillRect(plot.x(low) + k * width, plot.y(count), Math.max(2, width - 1), plot.y(0) - plot.y(count)));
  for (const limit of [min, max]) if (limit !== null) plot.line([[limit, 0], [limit, top]], ALERT, 1.5, [6, 4]);
}

/** @param {CheckStatistics[]} checks */
function failingCard(checks) {
  const failing = checks.filter((check) => check.failed + check.inconclusive > 0);
  failing.sort((a, b) => b.failed - a.failed || b.inconclusive - a.inconclusive);
  const { box, body, row } = table(["Check", "#Failed", "#Inconclusive", "#Of", ""]);
  for (const { test, name, failed, inconclusive, judged } of failing.slice(0, MOST_FAILING)) {
    const bar = element("div", { className: "bar" });
    bar.style.width = `${(140 * failed) / Math.max(1, failing[0].failed)}px`;
    body.append(row([[name, element("small", {}, test)], String(failed), String(inconclusive), String(judged), bar]));
  }
  return element("section", { className: "card" }, element("h2", {}, "The checks that fail most"),
    failing.length > 0 ? box : element("p", { className: "soft" }, "Every check has passed in each unit's first run."));
}

/** The table of all checks, and the plots of the chosen one. @param {CheckStatistics[]} checks */
function spreadCards(checks) {
  const { box, body, row } = table(["Check", "#n", "#Mean", "#Std. dev.", "#Cpk"]);
  const [heading, remark] = [element("h2"), element("small")];
  const [trend, histogram] = ["Trend", "Histogram"].map((ariaLabel) => element("canvas", { role: "img", ariaLabel }));
  const choose = (/** @type {number} */ index) => {
    const check = checks[index];
    [...body.children].forEach((line, k) => line.classList.toggle("chosen", k === index));
    heading.textContent = `${check.test}: ${check.name}`;
    remark.textContent = "Dashed lines are the limits. " + (check.limits_vary ? "They vary, and Cpk takes the latest. " : "")
      + (check.bounds > 0 ? `${check.bounds} of the values are only bounds.` : "");
    drawTrend(trend, check);
    drawHistogram(histogram, check);
  };
  checks.forEach(({ test, name, n, mean, std_dev, cpk, unit }, index) => {
    const about = [element("button", { onclick: () => choose(index) }, name), element("small", {}, test)];
    const rating = cpk === null ? "–" : tag(cpk >= GOOD_CPK ? "pass" : cpk >= CAPABLE_CPK ? "inconclusive" : "fail", cpk.toFixed(2));
    body.append(row([about, String(n), quantity(mean, unit), quantity(std_dev, unit === "dBm" ? "dB" : unit), rating]));
  });
  const worst = checks.reduce((best, check, k) => ((check.cpk ?? Infinity) < (checks[best].cpk ?? Infinity) ? k : best), 0);
  queueMicrotask(() => choose(worst));
  return element("div", { className: "columns" },
    element("section", { className: "card" }, element("h2", {}, "Each check, over each unit's first run"), box),
    element("section", { className: "card" }, heading, trend, histogram, remark));
}

/** @param {HTMLElement} view */
function showStatistics(view) {
  const results = element("div", { className: "stack" });
  const percent = (/** @type {?number} */ share) => (share === null ? "–" : `${(100 * share).toFixed(1)} %`);
  const show = (/** @type {Statistics} */ found) => {
    const leftOut = Object.entries(found.left_out).map(([reason, count]) => `${count} ${reason}`).join(", ");
    const yields = element("section", { id: "yield", className: "card stack" },
      element("h2", {}, "Yield", found.simulated && element("span", { className: "mark" }, "SIMULATED")),
      element("div", { className: "figures wide" },
        figure("Units", String(found.units)), figure("First-pass yield", percent(found.first_pass_yield)), figure("Final yield", percent(found.final_yield))),
      element("small", {}, `Runs counted: ${found.runs}. ${leftOut && `Left out: ${leftOut}.`}`));
    const measured = found.checks.filter((check) => check.n > 0);
    results.replaceChildren(element("div", { className: "columns" }, yields, found.units > 0 && failingCard(found.checks)),
      ...(measured.length > 0 ? [spreadCards(measured)] : []));
  };
  view.append(filterCard("/api/stats", ["serial", "procedure", "operator", "since", "until"], show), results);
}

// One run, live or ended. All of it comes from the run's folder, so a reload loses nothing.
/* exported showRun */

const POLL_MS = 100;
const ENDED_POLL_MS = 1000;
/** After this time without a reply, the page no longer says what is on. */
const REPLY_PATIENCE_MS = 4000;
/** Older checks that passed leave the table. The report has them all. */
const SHOWN_CHECKS = 300;
const SHOWN_WARNINGS = 5;

/** @param {string} id @param {string} title */
function plotCard(id, title) {
  const [heading, canvas] = [element("h2", {}, title), element("canvas", { id, role: "img", ariaLabel: title })];
  return { box: element("section", { className: "card", hidden: true }, heading, canvas), heading, canvas };
}

class RunView {
  /** @param {string} run */
  constructor(run) {
    this.run = run;
    /** What the card for the operator shows, so that it is only rebuilt when that changes. */
    this.cardKey = "";
    /** @type {?LiveDiagram} */
    this.diagram = null;
    /** @type {{ hz: number, dbm: number }[]} */
    this.readings = [];
    /** @type {?{ range: Range2, levels: Levels }} */
    this.trace = null;
    this.card = element("div", { className: "stack" });
    this.title = element("div");
    this.times = element("div", { className: "figures" });
    this.pause = element("button", { id: "pause", hidden: true, onclick: () => steer(run, { request: "pause" }) }, "Pause");
    this.progress = element("progress");
    this.progressText = element("small");
    this.notice = element("p", { className: "notice", hidden: true, role: "alert" });
    this.warnings = element("div", { className: "stack" });
    this.plots = { diagram: plotCard("diagram", "Diagram"), trace: plotCard("trace", "Latest trace"), readings: plotCard("readings", "Readings") };
    this.figures = element("div", { className: "stack" });
    this.checks = table(["", "Check", "#Value", "#Limit", "#Margin"]);
    this.checks.body.id = "checks";
    this.counts = element("span", { className: "soft" });
    const head = element("section", { className: "card stack" },
      element("div", { className: "row ends" }, this.title, element("div", { className: "row" }, this.times, this.pause)),
      element("div", { id: "progress" }, this.progress, this.progressText), this.notice, this.warnings);
    const plots = element("div", { className: "stack" }, ...Object.values(this.plots).map((plot) => plot.box), this.figures);
    const checks = element("section", { className: "card" }, element("div", { className: "row ends" }, element("h2", {}, "Checks"), this.counts), this.checks.box);
    this.parts = [this.card, head, element("div", { className: "columns" }, plots, checks)];
  }

  /** @param {any} update */
  apply(update) {
    switch (update.kind) {
      case "diagram": this.diagram = new LiveDiagram(update); break;
      case "row":
        this.diagram?.addRow(update.f1, update.levels);
        if (this.diagram) this.trace = { range: this.diagram.head.columns, levels: update.levels };
        break;
      case "cells": this.diagram?.addCells(update.at, update.levels); break;
      case "reading": this.readings.push(update); break;
      case "check": this.addCheck(update); break;
      case "warning":
        this.warnings.append(element("p", { className: "notice" }, update.text));
        if (this.warnings.children.length > SHOWN_WARNINGS) this.warnings.firstChild?.remove();
        break;
      case "figure": {
        const image = element("img", { src: address("/api/figure", { run: this.run, number: update.number }), alt: update.title, loading: "lazy" });
        this.figures.prepend(element("figure", { className: "card" }, image));
      }
    }
  }

  /** The latest is on top. @param {Record<string, string>} check */
  addCheck({ verdict, outcome, test, name, remark, value, limit, margin }) {
    const { body, row } = this.checks;
    const about = [name, element("small", {}, test), remark ? element("small", {}, remark) : null];
    body.prepend(row([tag(verdict, outcome), about, value, limit, margin], verdict));
    if (body.children.length > SHOWN_CHECKS) ([...body.children].reverse().find((old) => old.className === "pass") ?? body.lastChild)?.remove();
  }

  /** @param {boolean} isLive Once it has ended, the report's figures say more. */
  draw(isLive) {
    const { diagram, trace, readings } = this.plots;
    const isReplaced = !isLive && this.figures.hasChildNodes();
    diagram.box.hidden = isReplaced || !this.diagram;
    trace.box.hidden = isReplaced || !this.trace;
    readings.box.hidden = isReplaced || this.readings.length === 0;
    if (this.diagram) {
      diagram.canvas.dataset.rows = String(this.diagram.rows.length);
      diagram.heading.textContent = `Double-frequency diagram: ${this.diagram.rows.length} of ${this.diagram.head.rows} rows`;
      this.diagram.draw(diagram.canvas);
    }
    if (this.trace) drawTrace(trace.canvas, this.trace);
    if (this.readings.length > 0) drawReadings(readings.canvas, this.readings);
  }

  /** @param {any} news */
  showState(news) {
    /** @type {{ status: ?Status, ending: ?Ending }} */
    const { status, ending } = news;
    const about = [news.serial && `Serial number ${news.serial}`, news.operator, news.started?.slice(0, 16).replace("T", " ")];
    this.title.replaceChildren(
      element("h1", {}, news.title, news.marks && element("span", { className: "mark" }, news.marks.replace(/[()]/g, ""))),
      element("p", { className: "soft" }, about.filter(Boolean).join(" · ")));
    const sweep = status?.sweep;
    this.times.replaceChildren(...(status ? [figure(status.seconds_left === null && sweep ? "Left of this sweep" : "Time left", minutes(status.seconds_left ?? sweep?.seconds_left ?? null))] : []),
      figure("Elapsed", minutes((status ?? ending)?.seconds ?? null)),
      figure("Key-down time", minutes((status ?? ending)?.key_down_seconds ?? null)),
      ...(typeof status?.key_down_left_seconds === "number" ? [figure("Until it must rest", minutes(status.key_down_left_seconds))] : []));
    this.pause.hidden = !status || !station.can_control || status.phase === "paused" || Boolean(status.question);
    this.pause.disabled = status?.phase !== "running";
    this.pause.textContent = status?.phase === "pausing" ? "Pausing after this reading…" : "Pause";
    /** @type {HTMLElement} */ (this.progress.parentElement).hidden = !status;
    Object.assign(this.progress, { hidden: !sweep, max: sweep?.steps ?? 1, value: sweep?.done ?? 0 });
    this.progressText.textContent = [news.test, sweep && `${sweep.title}: ${sweep.done} of ${sweep.steps}`].filter(Boolean).join(" · ");
    Object.assign(this.notice, { hidden: !status?.notice, textContent: status?.notice ?? "" });
    this.counts.textContent = Object.entries(news.checks).map(([verdict, count]) => `${count} ${verdict}`).sort().join(" · ") || "None yet";
    const isPaused = status?.phase === "paused";
    const key = JSON.stringify([ending, status?.question, isPaused && [status.next_test, news.cursor]]);
    if (key === this.cardKey) return;
    this.cardKey = key;
    if (ending) {
      this.card.replaceChildren(endingCard(this.run, ending, news));
      this.draw(false);
      scrollTo(0, 0);
    } else if (status?.question) this.card.replaceChildren(promptCard(this.run, status.question));
    else this.card.replaceChildren(...(isPaused ? [pauseCard(this.run, status.next_test)] : []));
  }
}

/**
 * Follows the run for as long as the view is shown.
 * @param {HTMLElement} view @param {string} run @param {(news: any) => void} tell Gets each reply, or null for none.
 */
async function showRun(view, run, tell) {
  let [shown, cursor] = [new RunView(run), {}];
  onresize = () => view.isConnected && shown.draw(!document.getElementById("verdict"));
  while (view.isConnected) {
    const news = await ask("/api/run", { run, ...cursor }, view.hasChildNodes() ? REPLY_PATIENCE_MS : undefined).catch(showTrouble);
    if (!view.isConnected) return;
    tell(news ?? null);
    if (!news) {
      await pause(ENDED_POLL_MS);
      continue;
    }
    if (!view.hasChildNodes() || (news.first === 0 && news.updates.length > 0)) {
      shown = new RunView(run);
      view.replaceChildren(...shown.parts);
    }
    cursor = news.cursor;
    shown.trace = news.trace ?? shown.trace;
    for (const update of news.updates) shown.apply(update);
    if (!news.more && (news.updates.length > 0 || news.trace)) shown.draw(!news.ending);
    shown.showState(news);
    await pause(news.more ? 0 : news.ending ? ENDED_POLL_MS : POLL_MS);
  }
}

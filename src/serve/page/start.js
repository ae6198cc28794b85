// Choosing a procedure, filling in its parameters, and starting it.
/* exported showStart, startRun */

/** @typedef {{ id: string, title: string, description: string, bundled: boolean }} Procedure */
/** @typedef {{ name: string, value: unknown, text: string, help: string, unit: ?string, choices: string[] }} Param */
/** @typedef {{ severity: string, message: string, file: ?string, line: ?number, help: ?string }} Finding */

const TYPING_PAUSE_MS = 300;
/** With more parameters than this, they are folded away at first. */
const FEW_PARAMS = 6;

/** @param {Order} order @param {HTMLElement} problem Where a refusal is shown. */
async function startRun(order, problem) {
  try {
    problem.hidden = true;
    const { run } = await post("/api/runs", {}, order);
    location.hash = `run/${encodeURIComponent(run)}`;
  } catch (error) {
    Object.assign(problem, { hidden: false, textContent: /** @type {Error} */ (error).message });
  }
}

/** An empty field stands for the default. @param {Param} param */
function paramField(param) {
  const choices = typeof param.value === "boolean" ? ["true", "false"] : param.choices;
  const options = choices.map((choice) => element("option", { value: choice }, choice));
  const control = choices.length
    ? element("select", { name: param.name }, element("option", { value: "" }), ...options)
    : element("input", { name: param.name, autocomplete: "off", spellcheck: false });
  const problem = element("small", { className: "problem" });
  const label = param.unit ? `${param.name} (${param.unit})` : param.name;
  /** Defaults may follow from the other parameters. @param {string} text */
  const showDefault = (text) => {
    if (control instanceof HTMLInputElement) control.placeholder = text;
    else control.options[0].textContent = `${text} (default)`;
  };
  return { box: field(label, control, "", problem, element("small", {}, param.help)), control, problem, showDefault };
}

/** @param {{ seconds: number, key_down_seconds: number, complete: boolean, operator_steps: string[] }} dryRun */
function estimateOf(dryRun) {
  const time = dryRun.complete ? `about ${minutes(Math.ceil(dryRun.seconds))}` : `over ${minutes(dryRun.seconds)}`;
  return [
    figure("Estimated time", time),
    figure("Key-down time", minutes(dryRun.key_down_seconds)),
    figure("Steps by hand", String(dryRun.operator_steps.length)),
  ];
}

class StartForm {
  /** @param {Procedure} procedure */
  constructor(procedure) {
    this.procedure = procedure;
    /** @type {Map<string, ReturnType<typeof paramField>>} */
    this.params = new Map();
    /** Only the reply to the latest check counts. */
    this.checks = 0;
    /** @type {?number} */
    this.expectedSeconds = null;
    this.serial = element("input", { id: "serial", autocomplete: "off", spellcheck: false, placeholder: "Scan or type it" });
    this.operator = element("input", { id: "operator", value: localStorage.getItem("operator") ?? station.operator ?? "" });
    this.step = element("input", { id: "step", type: "checkbox" });
    this.start = element("button", { id: "start", type: "button", className: "primary", onclick: () => this.submit() }, "Start");
    this.fields = element("div", { className: "fields" });
    this.details = element("details", { hidden: true }, element("summary", {}, "Parameters"), this.fields);
    this.estimate = element("div", { id: "estimate", className: "figures" });
    this.problem = element("pre", { hidden: true, role: "alert" });
    // Only this field starts on Enter, as a scanner sends it, and only with a number in it.
    this.serial.onkeydown = (event) => event.key === "Enter" && this.serial.value.trim() !== "" ? this.submit() : undefined;
    // A new scan replaces the old one, and is not joined to it.
    this.serial.onclick = () => this.serial.select();
    this.fields.oninput = () => this.check(TYPING_PAUSE_MS);
    this.box = element("section", { className: "card stack" },
      element("div", {}, element("h1", {}, procedure.title), element("p", { className: "soft" }, procedure.description)),
      element("div", { className: "row low" }, field("Serial number", this.serial, "large grow"), this.start),
      this.problem,
      this.estimate,
      element("div", { className: "row low" }, field("Operator", this.operator), element("label", { className: "tick" }, this.step, "Pause before each test")),
      this.details);
    this.check(TYPING_PAUSE_MS / 2);
  }

  /** @returns {Order} */
  order() {
    const given = [...this.params].map(([name, { control }]) => [name, control.value.trim()]);
    return { procedure: this.procedure.id, set: Object.fromEntries(given.filter(([, value]) => value !== "")) };
  }

  /** @param {{ params: Param[], findings: Finding[] }} reply */
  show({ params, findings }) {
    if (this.params.size === 0) Object.assign(this.details, { hidden: params.length === 0, open: params.length <= FEW_PARAMS });
    for (const param of params) {
      const own = this.params.get(param.name) ?? paramField(param);
      if (!this.params.has(param.name)) this.fields.append(own.box);
      this.params.set(param.name, own);
      if (own.control.value === "") own.showDefault(param.text);
    }
    const errors = new Set(findings.filter((finding) => finding.severity === "error"));
    for (const [name, { control, problem }] of this.params) {
      const start = `--set ${name}=${control.value.trim()}: `;
      const error = [...errors].find((finding) => finding.message.startsWith(start));
      problem.textContent = error?.message.slice(start.length) ?? "";
      control.ariaInvalid = String(error !== undefined);
      if (error) this.details.open = errors.delete(error);
    }
    const place = (/** @type {Finding} */ { file, line }) => (file ? `${file}:${line}: ` : "");
    const texts = [...errors].map((error) => `${place(error)}${error.message}\n${error.help ?? ""}`.trim());
    Object.assign(this.problem, { hidden: errors.size === 0, textContent: texts.join("\n") });
  }

  /** First the values, which is quick, and then the dry run. @param {number} delay */
  async check(delay) {
    const own = ++this.checks;
    const isLatest = () => own === this.checks && this.box.isConnected;
    this.expectedSeconds = null;
    this.estimate.replaceChildren(figure("Estimated time", "…"));
    await pause(delay);
    try {
      for (const estimate of [false, true]) {
        const reply = isLatest() && (await post("/api/check", { estimate }, this.order()));
        if (!isLatest()) return;
        this.show(reply);
        if (!reply.ok) return this.estimate.replaceChildren(figure("Estimated time", "–"));
        if (!reply.dry_run) continue;
        this.estimate.replaceChildren(...estimateOf(reply.dry_run));
        this.expectedSeconds = reply.dry_run.complete ? reply.dry_run.seconds : null;
      }
    } catch (error) {
      Object.assign(this.problem, { hidden: false, textContent: /** @type {Error} */ (error).message });
    }
  }

  async submit() {
    if (this.start.disabled) return;
    this.start.disabled = true;
    localStorage.setItem("operator", this.operator.value);
    localStorage.setItem("step", String(this.step.checked));
    localStorage.setItem("procedure", this.procedure.id);
    const particulars = { serial: this.serial.value, operator: this.operator.value, step: this.step.checked };
    await startRun({ ...this.order(), ...particulars, expected_seconds: this.expectedSeconds }, this.problem);
    this.start.disabled = false;
    this.serial.select();
  }
}

/** @param {HTMLElement} view */
async function showStart(view) {
  if (!station.can_control) {
    const text = "This page can only watch. A run shows here as soon as it starts.";
    return view.append(element("section", { className: "card" }, element("h1", {}, "No run is going on"), element("p", {}, text)));
  }
  /** @type {Procedure[]} */
  const procedures = await ask("/api/procedures");
  const groups = [false, true].map((bundled) => {
    const own = procedures.filter((procedure) => procedure.bundled === bundled);
    const options = own.map(({ id, title }) => element("option", { value: id, title }, `${id.replace(/\.rhai$/, "")}: ${title}`));
    return own.length > 0 && element("optgroup", { label: bundled ? "Bundled with rimlab" : "In this project" }, ...options);
  });
  const list = element("select", { id: "procedure", size: 12, className: "list" }, ...groups);
  const wanted = [localStorage.getItem("procedure"), procedures.find((procedure) => !procedure.bundled)?.id, "survey"];
  list.value = wanted.find((id) => procedures.some((procedure) => procedure.id === id)) ?? "";
  const makeForm = () => new StartForm(procedures.find((procedure) => procedure.id === list.value) ?? procedures[0]);
  let form = makeForm();
  list.onchange = () => {
    const before = form;
    form = makeForm();
    [form.serial.value, form.operator.value] = [before.serial.value, before.operator.value];
    before.box.replaceWith(form.box);
  };
  view.append(element("div", { className: "columns narrow-first" }, element("section", { className: "card" }, field("Procedure", list)), form.box));
  form.serial.focus();
}

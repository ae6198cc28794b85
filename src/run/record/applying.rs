//! How each event changes the record.

use super::*;

impl Record {
    pub(in crate::run) fn apply(&mut self, t: f64, event: Event) {
        self.seconds = t;
        self.has_measured_at_first_carrier |= self.carriers.is_empty() && event.is_measurement();
        match event {
            Event::Started(header) => self.header = header,
            Event::Source {
                kind,
                name,
                copy,
                text,
            } => self.sources.push(Source {
                kind,
                name,
                copy,
                text,
            }),
            Event::Instrument(instrument) => {
                self.header.simulated |= instrument.identity.is_simulated();
                self.instruments.push(instrument);
            }
            Event::Library(library) => self.libraries.push(library),
            Event::Param(param) => match self.open_call() {
                Some(call) => call.params.push(param),
                None => self.params.push(param),
            },
            Event::TestStarted { name } => self.open_test(&name),
            Event::TestEnded { verdict } => self.close_test(verdict),
            Event::TestSkipped { name, reason } => {
                let index = self.add_test(self.path_of(&name));
                self.tests[index].verdict = Verdict::Skipped;
                self.tests[index].skipped = Some(reason);
                self.header.partial = true;
            }
            Event::Expect { verdict } => {
                if let Some(&index) = self.open_tests.last() {
                    self.tests[index].expected = Some(verdict);
                }
            }
            Event::CallStarted(head) => self.start_call(head),
            Event::CallEnded { verdict } => {
                self.close_test(verdict);
                if let Some(index) = self.open_calls.pop() {
                    self.calls[index].tests.end = self.tests.len();
                    self.calls[index].items.end = self.items.len();
                }
            }
            Event::Transmitter(carrier) => {
                self.log.push((
                    t,
                    Severity::Info,
                    format!("the transmitter is set to {carrier}"),
                ));
                if !self.carriers.contains(&carrier) {
                    self.carriers.push(carrier);
                }
            }
            Event::Serial { serial } => self.header.serial = Some(serial),
            Event::Monitor(event) => self.monitor.apply(event),
            Event::BenchCheck(check) => self.bench_check = Some(check),
            Event::BenchTime(part) => self.bench_time.get_or_insert_default().add(part),
            Event::Check(check) => {
                self.weigh(check.verdict);
                let index = self
                    .open_tests
                    .last()
                    .copied()
                    .or(self.loose_test)
                    .unwrap_or_else(|| {
                        let index = self.add_test(self.header.procedure.clone());
                        *self.loose_test.insert(index)
                    });
                self.tests[index].verdict = self.tests[index].verdict.max(check.verdict);
                self.tests[index].checks.push(check);
            }
            Event::Output {
                name,
                value,
                text,
                title,
            } => {
                let output = Output { value, text, title };
                match self.open_call() {
                    Some(call) => call.outputs.insert(name, output),
                    None => self.outputs.insert(name, output),
                };
            }
            Event::Message { severity, text } => self.log.push((t, severity, text)),
            Event::Action {
                name,
                by_operator,
                value,
            } => {
                let given = value
                    .as_ref()
                    .map(|value| format!(" {value}"))
                    .unwrap_or_default();
                let by = if by_operator { ", by the operator" } else { "" };
                self.log
                    .push((t, Severity::Info, format!("{name}{given}{by}")));
                if let Some(value) = value.as_ref().filter(|_| name != TUNE && name != SET_POWER) {
                    self.action_values.insert(name.clone(), value.to_string());
                }
                self.steps.push(Step::Action(name, value));
            }
            Event::Prompt { text, answer } => {
                self.log
                    .push((t, Severity::Info, format!("{text} → {answer}")));
                self.answers.push(answer);
                self.steps.push(Step::Prompt(text));
            }
            Event::Resumed { interruption, .. } => {
                self.log.push((
                    t,
                    Severity::Info,
                    format!("BREAK: resumed at {}", interruption.resumed),
                ));
                self.breaks.push(interruption);
            }
            Event::Reading(reading) => self.readings.push(reading),
            Event::Trace { .. } | Event::Raw { .. } | Event::Deferring | Event::Clock { .. } => {}
            Event::Diagram(head) => {
                let is_grid = Diagram::check_size(head.f1_hz.len(), head.columns_hz.len()).is_ok();
                let f1 = if is_grid {
                    head.f1_hz.clone()
                } else {
                    Vec::new()
                };
                self.diagrams.push(Rows {
                    levels: vec![f32::NAN; f1.len() * head.columns_hz.len()],
                    f1,
                    head,
                });
            }
            Event::Cells {
                diagram,
                at,
                levels_dbm,
                overload,
            } => {
                if let Some(rows) = self.diagrams.get_mut(diagram) {
                    let (height, width) = (rows.f1.len(), rows.head.columns_hz.len());
                    let cells = at
                        .into_iter()
                        .zip(levels_dbm)
                        .filter(|((row, column), _)| *row < height && *column < width);
                    cells.for_each(|((row, column), level)| {
                        rows.levels[row * width + column] = level
                    });
                    rows.head.conditions.overload |= overload;
                }
            }
            Event::Row {
                diagram,
                f1_hz,
                levels_dbm,
                overload,
            } => {
                if let Some(rows) = self
                    .diagrams
                    .get_mut(diagram)
                    .filter(|rows| rows.head.columns_hz.len() == levels_dbm.len())
                {
                    rows.f1.push(f1_hz);
                    rows.levels.extend(levels_dbm);
                    rows.head.conditions.overload |= overload;
                }
            }
            Event::Show { item } => self.items.push(*item),
            Event::Save { name, data } => self.saved.push((name, data)),
            Event::Safe(state) => self.safe = Some(state),
            Event::Ended { verdict, reason } => {
                self.ending = Some(verdict);
                self.reason = reason.or(self.reason.take());
            }
        }
    }

    fn open_call(&mut self) -> Option<&mut Call> {
        self.calls.get_mut(*self.open_calls.last()?)
    }

    fn start_call(&mut self, head: CallHead) {
        let within = self
            .open_tests
            .last()
            .map(|&outer| self.tests[outer].name.clone())
            .unwrap_or_default();
        let first_test = self.tests.len();
        self.open_test(&head.procedure);
        self.open_calls.push(self.calls.len());
        self.calls.push(Call {
            head,
            within,
            actions: self.action_values.clone(),
            params: Vec::new(),
            outputs: IndexMap::new(),
            tests: first_test..usize::MAX,
            items: self.items.len()..usize::MAX,
        });
    }

    fn path_of(&self, name: &str) -> String {
        match self.open_tests.last() {
            Some(&outer) => format!("{}{SEPARATOR}{name}", self.tests[outer].name),
            None => name.to_owned(),
        }
    }

    fn open_test(&mut self, name: &str) {
        let index = self.add_test(self.path_of(name));
        self.open_tests.push(index);
    }

    fn close_test(&mut self, verdict: Verdict) {
        self.weigh(verdict);
        self.open_tests.pop();
    }

    fn add_test(&mut self, name: String) -> usize {
        self.tests.push(Test {
            name,
            verdict: Verdict::Done,
            checks: Vec::new(),
            skipped: None,
            expected: None,
        });
        self.tests.len() - 1
    }

    /// A verdict counts for every test that it is inside.
    fn weigh(&mut self, verdict: Verdict) {
        for &index in &self.open_tests {
            self.tests[index].verdict = self.tests[index].verdict.max(verdict);
        }
    }
}

//! The operator of a run, who may be at its terminal or at the station page.
//!
//! A thread publishes the run's status, and takes requests from the page and keys from the terminal.

use std::{
    sync::{Arc, mpsc},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::{
    progress,
    terminal::{self, Terminal},
};
use crate::{
    link::{Cancel, POLL},
    measure::{Operator, Progress, Station},
    platform,
    run::{
        Check, FORMAT, Verdict,
        live::{Inbox, Phase, Question, Request, Status},
    },
};

/// The terminal shows so many checks as they fail. The summary at the end has the others.
const MOST_ANNOUNCED: usize = 20;
/// A change of the progress alone is published after this time.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Default, clap::Args)]
pub struct Attendance {
    /// Pause before each test, with RF off
    #[arg(long)]
    pub step: bool,
    /// The operator is at the station page.
    #[arg(long, hide = true)]
    pub from_page: bool,
    /// The dry run's estimate.
    #[arg(long, hide = true)]
    pub expected_seconds: Option<f64>,
}

#[derive(Default)]
struct State {
    question: Option<(u64, Question)>,
    questions_asked: u64,
    answer: Option<String>,
    notice: Option<String>,
    announced: usize,
    /// Many checks may be inconclusive for one reason, which is then said once.
    last_reason: Option<String>,
}

pub struct Desk {
    attendance: Attendance,
    state: Mutex<State>,
}

impl Operator for Desk {
    fn is_present(&self) -> bool {
        self.attendance.from_page || Terminal.is_present()
    }

    fn tell(&self, text: &str) {
        self.state.lock().notice = Some(text.to_owned());
        Terminal.tell(text);
    }

    fn tell_rf(&self, notice: &str) {
        Terminal.tell(notice);
    }

    fn tell_paused(&self, text: &str) {
        let keys = if Terminal.is_present() {
            " Press Enter to go on. Or type s and Enter to go test by test, or c and Enter to run all the rest."
        } else {
            ""
        };
        Terminal.tell(&format!("{text}{keys}"));
    }

    fn ask(&self, question: &Question, cancel: &Cancel) -> Option<String> {
        if !self.is_present() {
            return None;
        }
        let mut state = self.state.lock();
        state.questions_asked += 1;
        state.question = Some((state.questions_asked, question.clone()));
        state.answer = None;
        drop(state);
        let from_page = || self.state.lock().answer.take();
        let answer = if Terminal.is_present() {
            terminal::ask_or(question, cancel, from_page)
        } else {
            let polls = std::iter::repeat_with(|| thread::sleep(POLL));
            polls
                .take_while(|()| !cancel.is_set())
                .find_map(|()| from_page())
        };
        let mut state = self.state.lock();
        (state.question, state.notice) = (None, None);
        answer
    }

    fn progress(&self, title: &str, steps: usize) -> Box<dyn Progress> {
        Terminal.progress(title, steps)
    }

    fn print(&self, text: &str) {
        Terminal.print(text);
    }

    fn announce(&self, check: &Check) {
        let mut state = self.state.lock();
        let is_repeated = check.verdict == Verdict::Inconclusive
            && check.reason.is_some()
            && check.reason == state.last_reason;
        if check.verdict >= Verdict::Inconclusive
            && !is_repeated
            && state.announced < MOST_ANNOUNCED
        {
            state.last_reason = check.reason.clone();
            state.announced += 1;
            drop(state);
            terminal::err(&format!("{}: {check}", check.verdict.name().to_uppercase()));
        }
    }
}

/// Ends its thread when it is dropped.
pub struct Attendant(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Drop for Attendant {
    fn drop(&mut self) {
        if let Some((go_on, thread)) = self.0.take() {
            drop(go_on);
            let _ = thread.join();
        }
    }
}

impl Desk {
    pub fn new(attendance: Attendance) -> Arc<Self> {
        Arc::new(Self {
            attendance,
            state: Mutex::default(),
        })
    }

    pub fn attend(
        self: Arc<Self>,
        station: Arc<Station>,
        may_read_keys: bool,
    ) -> std::io::Result<Attendant> {
        station.pausing.end(self.attendance.step);
        // On the simulator's clock a run is over before anyone could pause it.
        let has_keys = may_read_keys
            && Terminal.is_present()
            && (self.attendance.step || !station.bench.file.is_in_process());
        if has_keys && platform::is_in_foreground() {
            terminal::err("To pause with RF off, type p and Enter. To stop, press Ctrl-C.");
        }
        let (go_on, ended) = mpsc::channel();
        let inbox = Inbox::open(station.run.folder());
        let thread =
            thread::Builder::new().spawn(move || self.serve(&station, inbox, has_keys, &ended))?;
        Ok(Attendant(Some((go_on, thread))))
    }

    fn serve(
        &self,
        station: &Station,
        mut inbox: Inbox,
        has_keys: bool,
        ended: &mpsc::Receiver<()>,
    ) {
        let (began, computer) = (Instant::now(), platform::computer_name());
        let (mut published, mut published_at) = (Status::default(), began);
        // The time in which the run did not wait for the operator.
        let (mut worked, mut last_poll) = (Duration::ZERO, began);
        while ended.recv_timeout(POLL) == Err(mpsc::RecvTimeoutError::Timeout) {
            let typed = has_keys.then(|| self.typed_request(station)).flatten();
            for request in inbox.take_requests().into_iter().chain(typed) {
                self.obey(request, station);
            }
            let mut status = Status {
                format: FORMAT,
                process: std::process::id(),
                computer: computer.clone(),
                ..station.status()
            };
            let state = self.state.lock();
            (status.question, status.notice) = (state.question.clone(), state.notice.clone());
            drop(state);
            let step = std::mem::replace(&mut last_poll, Instant::now()).elapsed();
            if status.phase == Phase::Paused || status.question.is_some() {
                progress::leave_out(step);
            } else {
                worked += step;
            }
            status.sweep = progress::innermost();
            status.seconds = began.elapsed().as_secs_f64().floor();
            let by_estimate = self
                .attendance
                .expected_seconds
                .map(|all| (all - worked.as_secs_f64()).max(0.0).ceil());
            let by_sweep = status.sweep.as_ref().and_then(|sweep| sweep.seconds_left);
            status.seconds_left = by_estimate.map(|left| left.max(by_sweep.unwrap_or(0.0)));
            let is_only_progress = Status {
                sweep: published.sweep.clone(),
                ..status.clone()
            } == published;
            let is_due = !is_only_progress
                || status != published && published_at.elapsed() >= PROGRESS_INTERVAL;
            if is_due && inbox.publish(&status) {
                (published, published_at) = (status, Instant::now());
            }
        }
        inbox.remove_files();
    }

    fn typed_request(&self, station: &Station) -> Option<Request> {
        let phase = station.status().phase;
        let line = platform::is_in_foreground().then(terminal::typed_line)??;
        match (phase, line.to_lowercase().as_str()) {
            (Phase::Running, "p") => Some(Request::Pause),
            (Phase::Paused, "") if station.pausing.is_stepping() => Some(Request::Step),
            (Phase::Paused, "" | "c") => Some(Request::Continue),
            (Phase::Paused, "s") => Some(Request::Step),
            _ => None,
        }
    }

    fn obey(&self, request: Request, station: &Station) {
        match request {
            Request::Stop => {
                // Nothing may come before this: the journal may be waiting for a slow disk.
                station.bench.context.cancel.set(true);
                tracing::info!("Stop was pressed on the station page");
            }
            Request::Pause => station.pausing.ask(),
            Request::Continue => station.pausing.end(false),
            Request::Step => station.pausing.end(true),
            Request::Answer { question, text } => {
                let mut state = self.state.lock();
                if state
                    .question
                    .as_ref()
                    .is_some_and(|(open, _)| *open == question)
                {
                    state.answer.get_or_insert(text.trim().to_owned());
                }
            }
        }
    }
}

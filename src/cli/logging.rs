//! Log lines go to standard error and, during a run, to its log file and its journal.

use std::{
    fmt,
    fs::File,
    io::{self, Write},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
};

use tracing::{Level, Subscriber, field::Field};
use tracing_subscriber::{
    EnvFilter, Layer,
    filter::LevelFilter,
    layer::{Context, SubscriberExt},
    util::SubscriberInitExt,
};

use super::terminal;
use crate::run::{Event, Run, Severity};

/// The run that is logged to, once there is one.
#[derive(Clone, Default)]
pub struct Log(Arc<OnceLock<(Arc<Run>, File)>>);

impl Log {
    pub fn attach(&self, run: &Arc<Run>) -> io::Result<()> {
        let file = File::options()
            .create(true)
            .append(true)
            .open(run.folder().join("rimlab.log"))?;
        self.0.get_or_init(|| (run.clone(), file));
        Ok(())
    }
}

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .get()
            .map_or(Ok(bytes.len()), |(_, file)| (&*file).write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn message(event: &tracing::Event) -> String {
    let mut text = String::new();
    event.record(&mut |_: &Field, value: &dyn fmt::Debug| text += &format!("{value:?}"));
    text
}

impl<S: Subscriber> Layer<S> for Log {
    fn on_event(&self, event: &tracing::Event, _: Context<S>) {
        if let Some((run, _)) = self.0.get() {
            let severity = if *event.metadata().level() <= Level::WARN {
                Severity::Warning
            } else {
                Severity::Info
            };
            // A journal that cannot be written is noted by the run itself.
            let _ = run.log(Event::Message {
                severity,
                text: message(event),
            });
        }
    }
}

static IS_QUIET: AtomicBool = AtomicBool::new(false);

/// Keeps what a dry run logs off the terminal, where it would pass for the real bench's.
pub fn quietly<T>(work: impl FnOnce() -> T) -> T {
    IS_QUIET.store(true, Ordering::SeqCst);
    let outcome = work();
    IS_QUIET.store(false, Ordering::SeqCst);
    outcome
}

struct Stderr;

impl<S: Subscriber> Layer<S> for Stderr {
    fn on_event(&self, event: &tracing::Event, _: Context<S>) {
        if IS_QUIET.load(Ordering::SeqCst) {
            return;
        }
        terminal::err(&format!(
            "{}{}",
            if *event.metadata().level() <= Level::WARN {
                "warning: "
            } else {
                ""
            },
            message(event)
        ));
    }
}

/// `RIMLAB_LOG=debug` shows on the terminal what otherwise only the log file has.
pub fn install() -> Log {
    let log = Log::default();
    let (writer, on_panic) = (log.clone(), log.clone());
    let shown = EnvFilter::builder()
        .with_default_directive(LevelFilter::INFO.into())
        .with_env_var("RIMLAB_LOG")
        .from_env_lossy();
    let file = tracing_subscriber::fmt::layer()
        .with_ansi(false)
        .with_target(false)
        .log_internal_errors(false);
    // What libraries log, of HTTP above all, is not for the terminal or the run.
    let own = tracing_subscriber::filter::Targets::new().with_target("rimlab", LevelFilter::TRACE);
    let _ = tracing_subscriber::registry()
        .with(own)
        .with(Stderr.with_filter(shown))
        .with(
            file.with_writer(move || writer.clone())
                .with_filter(LevelFilter::DEBUG),
        )
        .with(log.clone().with_filter(LevelFilter::INFO))
        .try_init();
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let _ = writeln!(on_panic.clone(), "{panic}");
        usual(panic);
    }));
    log
}

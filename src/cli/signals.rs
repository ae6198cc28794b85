//! Every signal that would end or suspend the process with RF on stops the run in order instead.

use signal_hook::{consts::signal::*, flag};

use crate::{diagnostic::Diagnostic, link::Cancel};

#[cfg(unix)]
const STOPPING: &[i32] = &[
    SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGTTIN, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU,
];
/// Caught only so that a write over a size limit fails instead of ending the process.
#[cfg(unix)]
const HARMLESS: &[i32] = &[SIGXFSZ];
#[cfg(windows)]
const STOPPING: &[i32] = &[SIGINT, SIGTERM, SIGBREAK];
#[cfg(windows)]
const HARMLESS: &[i32] = &[];

pub fn catch() -> Result<Cancel, Diagnostic> {
    let cancel = Cancel::default();
    let stopping = STOPPING
        .iter()
        .map(|&signal| flag::register(signal, cancel.flag()));
    let harmless = HARMLESS
        .iter()
        .map(|&signal| flag::register(signal, Cancel::default().flag()));
    let caught: Result<Vec<_>, _> = stopping.chain(harmless).collect();
    caught.map(|_| cancel).map_err(|error| {
        Diagnostic::new(format!(
            "cannot catch signals, so RF could be left on: {error}"
        ))
    })
}

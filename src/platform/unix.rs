//! Linux and macOS.

use std::{
    fs::{File, Permissions},
    io,
    os::unix::{fs::PermissionsExt, process::CommandExt},
    path::PathBuf,
    process::{Child, Command},
    sync::{Arc, atomic::AtomicBool},
};

use rustix::{
    io::Errno,
    process::{Pid, Signal, kill_process},
};
use signal_hook::{consts::signal::*, flag};

/// The terminal itself, wherever the output has been redirected.
pub const TERMINAL: &str = "/dev/tty";

/// These would end or suspend the process.
const STOPPING: [i32; 11] = [
    SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGTTIN, SIGTTOU, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU,
];

/// The most memory that the process may have, in bytes: by `ulimit -v`, or in a Linux container.
pub fn memory_cap() -> Option<usize> {
    let of_container = std::fs::read_to_string("/sys/fs/cgroup/memory.max")
        .ok()
        .and_then(|text| text.trim().parse().ok());
    let of_process = rustix::process::getrlimit(rustix::process::Resource::As).current;
    of_process
        .into_iter()
        .chain(of_container)
        .min()?
        .try_into()
        .ok()
}

#[allow(unsafe_code, reason = "the C library's signal interface")]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`. Without a new action, the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// From now on, a request to stop the process sets `stop` instead.
pub fn catch_stop_requests(stop: &Arc<AtomicBool>) -> io::Result<()> {
    for signal in STOPPING {
        // Under `nohup` the user wants the run to outlive the terminal.
        if signal != SIGHUP || !is_ignored(signal) {
            flag::register(signal, stop.clone())?;
        }
    }
    // A write over a size limit then fails, instead of ending the process.
    flag::register(SIGXFSZ, Arc::default()).map(drop)
}

/// Starts a process that a signal to this one's process group does not reach.
pub fn spawn_detached(command: &mut Command) -> io::Result<Child> {
    command.process_group(0).spawn()
}

/// Whether standard input is a terminal that this process may read. A job in the background may not.
pub fn is_in_foreground() -> bool {
    match rustix::termios::tcgetpgrp(io::stdin()) {
        Ok(group) => group == rustix::process::getpgrp(),
        // It is not this process's own terminal, so it has no jobs.
        Err(_) => true,
    }
}

pub fn kill(process: u32) -> io::Result<()> {
    let pid = i32::try_from(process).ok().and_then(Pid::from_raw);
    Ok(kill_process(pid.ok_or(Errno::SRCH)?, Signal::KILL)?)
}

/// A folder that is the same for every user of this computer.
pub fn shared_folder() -> PathBuf {
    Some(PathBuf::from("/tmp"))
        .filter(|folder| folder.is_dir())
        .unwrap_or_else(std::env::temp_dir)
}

pub fn let_everyone_read(file: &File) -> io::Result<()> {
    file.set_permissions(Permissions::from_mode(0o644))
}

/// The port of the address `ASRL<number>`.
pub fn serial_port(number: u16) -> Option<String> {
    Some(format!("/dev/ttyS{}", number.checked_sub(1)?))
}

/// The exclusive mode can outlive a killed process, and would then shut out its guardian.
pub fn share_serial_port(port: serialport::SerialPortBuilder) -> serialport::SerialPortBuilder {
    port.exclusive(false)
}

/// Takes the terminal out of a line editor's mode.
pub fn reset_terminal() {
    let _ = Command::new("stty").arg("sane").status();
}

pub(super) fn is_unsupported(error: &io::Error) -> bool {
    let unsupported = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::INVAL, Errno::NOTTY];
    Errno::from_io_error(error).is_some_and(|code| unsupported.contains(&code))
}

/// On macOS the standard library asks for more than `fsync`, and a file share refuses that.
pub(super) fn sync_plainly(file: &File) {
    let _ = rustix::fs::fsync(file);
}

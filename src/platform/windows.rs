//! Windows.

use std::{
    fs::File,
    io,
    os::windows::process::CommandExt,
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
};

/// The console itself, wherever the output has been redirected.
pub const TERMINAL: &str = "CONOUT$";

/// The console events after Ctrl-C and Ctrl-Break: closing, logging off and shutting down.
const FIRST_CLOSING_EVENT: u32 = 2;
const DETACHED_PROCESS: u32 = 0x8;
const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
const CREATE_BREAKAWAY_FROM_JOB: u32 = 0x0100_0000;
const ERROR_INVALID_FUNCTION: i32 = 1;
const ERROR_NOT_SUPPORTED: i32 = 50;

static STOP_FLAGS: Mutex<Vec<Arc<AtomicBool>>> = Mutex::new(Vec::new());

#[allow(unsafe_code, reason = "the Windows console interface")]
#[link(name = "kernel32")]
unsafe extern "system" {
    // SAFETY: this is its signature, and it keeps only the pointer to the function.
    safe fn SetConsoleCtrlHandler(handler: extern "system" fn(u32) -> i32, add: i32) -> i32;
}

/// Windows calls it on a thread of its own.
extern "system" fn on_console_event(event: u32) -> i32 {
    for flag in STOP_FLAGS
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .iter()
    {
        flag.store(true, Ordering::SeqCst);
    }
    if event < FIRST_CLOSING_EVENT {
        return 1;
    }
    // Returning would end the process at once. Waiting gives the run about 5 s to end in order.
    loop {
        std::thread::park();
    }
}

/// From now on, a request to stop the process sets `stop` instead.
pub fn catch_stop_requests(stop: &Arc<AtomicBool>) -> io::Result<()> {
    let mut flags = STOP_FLAGS.lock().unwrap_or_else(PoisonError::into_inner);
    if flags.is_empty() && SetConsoleCtrlHandler(on_console_event, 1) == 0 {
        return Err(io::Error::last_os_error());
    }
    flags.push(stop.clone());
    Ok(())
}

/// Starts a process that outlives this one's console, and its job if the job allows that.
pub fn spawn_detached(command: &mut Command) -> io::Result<Child> {
    let flags = DETACHED_PROCESS | CREATE_NEW_PROCESS_GROUP;
    let outside_job = command
        .creation_flags(flags | CREATE_BREAKAWAY_FROM_JOB)
        .spawn();
    outside_job.or_else(|_| command.creation_flags(flags).spawn())
}

pub fn is_in_foreground() -> bool {
    true
}

pub fn kill(process: u32) -> io::Result<()> {
    let status = Command::new("taskkill")
        .args(["/F", "/PID", &process.to_string()])
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .status()?;
    if status.success() {
        Ok(())
    } else {
        Err(io::Error::other("taskkill failed"))
    }
}

/// A folder that is the same for every user of this computer. Their `TEMP` folders are not.
pub fn shared_folder() -> PathBuf {
    std::env::var_os("ProgramData")
        .map(|data| PathBuf::from(data).join("rimlab"))
        .filter(|folder| std::fs::create_dir_all(folder).is_ok())
        .unwrap_or_else(std::env::temp_dir)
}

/// Files in the shared folder inherit that.
pub fn let_everyone_read(_: &File) -> io::Result<()> {
    Ok(())
}

/// The port of the address `ASRL<number>`.
pub fn serial_port(number: u16) -> Option<String> {
    Some(format!("COM{number}"))
}

/// A port is always exclusive, and is freed when its process ends.
pub fn share_serial_port(port: serialport::SerialPortBuilder) -> serialport::SerialPortBuilder {
    port
}

/// The shell does that itself.
pub fn reset_terminal() {}

pub(super) fn is_unsupported(error: &io::Error) -> bool {
    matches!(
        error.raw_os_error(),
        Some(ERROR_INVALID_FUNCTION | ERROR_NOT_SUPPORTED)
    )
}

pub(super) fn sync_plainly(_: &File) {}

pub fn memory_cap() -> Option<usize> {
    None
}

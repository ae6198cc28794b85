//! What differs between Linux, macOS and Windows.

#[cfg_attr(unix, path = "platform/unix.rs")]
#[cfg_attr(windows, path = "platform/windows.rs")]
mod system;

use std::{fs::File, io, net::TcpStream, time::Duration};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
pub use system::*;

/// Waits until a socket has something to read, or has closed. Returns `false` after `patience`.
///
/// A read with a time-out would be simpler, but on Windows it leaves the socket unfit for use.
pub fn wait_readable(socket: &TcpStream, patience: Duration) -> io::Result<bool> {
    let timeout = Timespec::try_from(patience).map_err(io::Error::other)?;
    match poll(&mut [PollFd::new(socket, PollFlags::IN)], Some(&timeout)) {
        Err(rustix::io::Errno::INTR) => Ok(false),
        outcome => Ok(outcome? > 0),
    }
}

/// Puts a file on the disk, as far as its file system can. A file share may not know how.
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_data() {
        Err(error) if is_unsupported(&error) => {
            sync_plainly(file);
            Ok(())
        }
        outcome => outcome,
    }
}

pub fn computer_name() -> Option<String> {
    let from_files = ["/proc/sys/kernel/hostname", "/etc/hostname"]
        .iter()
        .filter_map(|path| std::fs::read_to_string(path).ok());
    let from_environment = ["COMPUTERNAME", "HOSTNAME"]
        .iter()
        .filter_map(|name| std::env::var(name).ok());
    from_files
        .chain(from_environment)
        .map(|name| name.trim().to_owned())
        .find(|name| !name.is_empty())
}

/// The program of this process. On Linux it can still be started after its file has been replaced.
pub fn own_program() -> io::Result<std::path::PathBuf> {
    let path = std::env::current_exe()?;
    Ok(if path.exists() {
        path
    } else {
        format!("/proc/{}/exe", std::process::id()).into()
    })
}

/// Whether a file of this name is one that macOS or a file server puts beside the user's files.
pub fn is_system_file(name: &str) -> bool {
    ["._", ".DS_Store", ".smbdelete", ".nfs"]
        .iter()
        .any(|start| name.starts_with(start))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_file_system_that_cannot_sync_is_no_error() {
        let file = File::options().write(true).open("/dev/null").unwrap();
        assert!(file.sync_data().is_err());
        assert!(sync(&file).is_ok());
    }
}

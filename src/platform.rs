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

//! USB instruments through Linux's usbtmc driver, in which one write is a message and one read is a transfer.

use std::{
    fs::{self, File},
    io::{Read, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use super::{LinkError, stream::Stream, transfers::Transfers};

const READ_BYTES: usize = 1 << 20;

/// The device file of the instrument with these USB ids. `class` is `/sys/class/usbmisc`.
pub fn find(class: &Path, vendor: u16, product: u16, serial: &str) -> Option<PathBuf> {
    let is_it = |entry: &fs::DirEntry| {
        // `device` is the USB interface, and the ids are its parent's.
        let attribute = |name: &str| {
            fs::read_to_string(entry.path().join("device/..").join(name)).unwrap_or_default()
        };
        let id = |name: &str| u16::from_str_radix(attribute(name).trim(), 16).ok();
        (id("idVendor"), id("idProduct")) == (Some(vendor), Some(product))
            && attribute("serial").trim().eq_ignore_ascii_case(serial)
    };
    let mut entries = fs::read_dir(class)
        .ok()?
        .flatten()
        .filter(|entry| entry.file_name().to_string_lossy().starts_with("usbtmc"));
    entries
        .find(is_it)
        .map(|entry| Path::new("/dev").join(entry.file_name()))
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "the kernel's ioctl interface")]
mod control {
    use std::{fs::File, os::fd::AsRawFd};

    const TYPE: u32 = 91;
    const READ_STB: u32 = 18;
    const MSG_IN_ATTR: u32 = 24;

    pub fn clear(file: &File) {
        // SAFETY: the descriptor is open, and USBTMC_IOCTL_CLEAR takes no argument.
        unsafe { libc::ioctl(file.as_raw_fd(), libc::_IO(TYPE, 2)) };
    }

    fn read_byte(file: &File, request: u32) -> Option<u8> {
        let mut byte = 0_u8;
        // SAFETY: the descriptor is open, and the size in the request is the one byte that it writes.
        let status = unsafe {
            libc::ioctl(
                file.as_raw_fd(),
                libc::_IOR::<u8>(TYPE, request),
                &raw mut byte,
            )
        };
        (status == 0).then_some(byte)
    }

    /// `None` if the instrument has no status byte.
    pub fn status_byte(file: &File) -> Option<u8> {
        read_byte(file, READ_STB)
    }

    /// Whether the last transfer was marked as the end of its message. An old kernel does not tell.
    pub fn has_ended(file: &File) -> Option<bool> {
        read_byte(file, MSG_IN_ATTR).map(|attributes| attributes & 1 != 0)
    }
}

#[cfg(not(target_os = "linux"))]
mod control {
    pub fn clear(_: &std::fs::File) {}

    pub fn has_ended(_: &std::fs::File) -> Option<bool> {
        None
    }

    pub fn status_byte(_: &std::fs::File) -> Option<u8> {
        None
    }
}

pub struct Device {
    file: File,
    transfers: Transfers,
}

pub fn open(path: &Path) -> Result<Device, LinkError> {
    let file = File::options()
        .read(true)
        .write(true)
        .open(path)
        .map_err(LinkError::Connect)?;
    control::clear(&file);
    Ok(Device {
        file,
        transfers: Transfers::default(),
    })
}

impl Stream for Device {
    fn write(&mut self, bytes: &[u8]) -> Result<(), LinkError> {
        self.transfers.after_write();
        Ok(self.file.write_all(bytes)?)
    }

    /// A read that finds nothing ends by the driver's own time-out of 5 s.
    fn read(&mut self, buffer: &mut Vec<u8>, timeout: Duration) -> Result<(), LinkError> {
        let status_byte = || control::status_byte(&self.file);
        if timeout.is_zero() || !self.transfers.is_time_to_read(status_byte, timeout) {
            return Ok(());
        }
        let mut piece = vec![0; READ_BYTES];
        match self.file.read(&mut piece) {
            Ok(count) => {
                buffer.extend(&piece[..count]);
                let has_ended = control::has_ended(&self.file).unwrap_or(true);
                self.transfers.after_transfer(buffer, has_ended);
            }
            Err(error) if error.kind() == std::io::ErrorKind::TimedOut => {
                self.transfers.after_silence(buffer)
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_is_found_by_its_ids_and_serial_number() {
        let class = tempfile::tempdir().unwrap();
        for (name, serial) in [("usbtmc0", "OTHER"), ("usbtmc1", "DSA8A1")] {
            fs::create_dir_all(class.path().join(name).join("device")).unwrap();
            for (attribute, value) in [
                ("idVendor", "1ab1"),
                ("idProduct", "0960"),
                ("serial", serial),
            ] {
                fs::write(
                    class.path().join(name).join(attribute),
                    format!("{value}\n"),
                )
                .unwrap();
            }
        }
        assert_eq!(
            find(class.path(), 0x1ab1, 0x0960, "dsa8a1"),
            Some(Path::new("/dev").join("usbtmc1"))
        );
        assert_eq!(find(class.path(), 0x1ab1, 0x0961, "DSA8A1"), None);
    }
}

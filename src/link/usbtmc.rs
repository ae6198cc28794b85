//! USB instruments through Linux's usbtmc driver, in which one write or read is one message.

use std::{
    fs::{self, File},
    io::{Read, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use super::{LinkError, stream::Stream};

const READ_BYTES: usize = 1 << 20;
/// The status byte's bit for "a message is available".
const AVAILABLE: u8 = 1 << 4;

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

    pub fn clear(file: &File) {
        // SAFETY: the descriptor is open, and USBTMC_IOCTL_CLEAR takes no argument.
        unsafe { libc::ioctl(file.as_raw_fd(), libc::_IO(TYPE, 2)) };
    }

    /// `None` if the instrument has no status byte.
    pub fn status_byte(file: &File) -> Option<u8> {
        let mut status = 0_u8;
        // SAFETY: the descriptor is open, and USBTMC488_IOCTL_READ_STB writes one byte.
        (unsafe {
            libc::ioctl(
                file.as_raw_fd(),
                libc::_IOR::<u8>(TYPE, 18),
                &raw mut status,
            )
        } == 0)
            .then_some(status)
    }
}

#[cfg(not(target_os = "linux"))]
mod control {
    pub fn clear(_: &std::fs::File) {}

    pub fn status_byte(_: &std::fs::File) -> Option<u8> {
        None
    }
}

pub struct Device {
    file: File,
    /// How often the status byte has said that nothing is there.
    polls: u32,
    /// Some instruments never set the bit. They are read outright, under the driver's own 5 s timeout.
    sets_available: Option<bool>,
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
        polls: 0,
        sets_available: None,
    })
}

impl Stream for Device {
    fn write(&mut self, bytes: &[u8]) -> Result<(), LinkError> {
        self.polls = 0;
        Ok(self.file.write_all(bytes)?)
    }

    /// A read with nothing pending cannot be interrupted, so a long sweep is waited out by polling.
    fn read(&mut self, buffer: &mut Vec<u8>, patience: Duration) -> Result<(), LinkError> {
        if patience.is_zero() {
            return Ok(());
        }
        match (self.sets_available != Some(false))
            .then(|| control::status_byte(&self.file))
            .flatten()
        {
            Some(status) if status & AVAILABLE != 0 => self.sets_available = Some(true),
            // The first query is `*IDN?`, which is answered well within these polls.
            Some(_) if self.sets_available.is_some() || self.polls < 50 => {
                self.polls += 1;
                std::thread::sleep(patience.min(Duration::from_millis(self.polls.into())));
                return Ok(());
            }
            _ => self.sets_available = Some(false),
        }
        let mut piece = vec![0; READ_BYTES];
        match self.file.read(&mut piece) {
            Ok(count) => buffer.extend(&piece[..count]),
            Err(error) if error.kind() == std::io::ErrorKind::TimedOut => {}
            Err(error) => return Err(error.into()),
        }
        super::stream::terminate(buffer);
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

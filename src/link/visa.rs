//! A vendor's VISA library, loaded when an address first needs it.
//!
//! This uses visa-rs's raw calls. Its safe ones hide the end of a message, and panic on a status
//! code that they do not know.

#![allow(unsafe_code, reason = "VISA is a C library")]

use std::{ffi::CString, io, sync::OnceLock, time::Duration};

use visa_rs::vs;

use super::{
    LinkError, POLL, SerialSettings,
    serial::{Flow, Parity},
    stream::{Stream, WRITE_TIMEOUT},
    transfers::Transfers,
};

/// A read cannot be interrupted, so a long wait is made of short ones.
const READ_SLICE: Duration = Duration::from_millis(300);
const ADVICE: &str = "install a VISA library (NI, Keysight or R&S), or name its file in RIMLAB_VISA_LIBRARY; \
    LAN, serial, Prologix and Linux USB addresses need none";

/// Why VISA cannot be used at all.
#[derive(Debug, thiserror::Error)]
enum LoadError {
    #[error("this address needs VISA, which cannot be loaded ({0}): {ADVICE}")]
    Missing(String),
    #[error("the VISA library lacks functions that every VISA has: {ADVICE}")]
    Incomplete,
    #[error(transparent)]
    Manager(io::Error),
}

/// The default resource manager, which stays open for the life of the process.
fn manager() -> Result<vs::ViSession, LinkError> {
    static MANAGER: OnceLock<Result<vs::ViSession, LoadError>> = OnceLock::new();
    let load = || {
        let loaded = std::env::var_os("RIMLAB_VISA_LIBRARY").map_or_else(
            visa_sys::load_visa_library,
            visa_sys::load_visa_library_from_path,
        );
        loaded.map_err(|error| LoadError::Missing(error.to_string()))?;
        // Calling a function that the library lacks would panic.
        let is_whole = visa_sys::get_visa_library().is_some_and(|visa| {
            let opens = visa.viOpenDefaultRM.is_ok() && visa.viOpen.is_ok() && visa.viClose.is_ok();
            opens && visa.viRead.is_ok() && visa.viWrite.is_ok()
        });
        if !is_whole {
            return Err(LoadError::Incomplete);
        }
        let mut session = 0;
        // SAFETY: the function is there, and writes one session handle.
        check(unsafe { vs::viOpenDefaultRM(&raw mut session) })
            .map(|()| session)
            .map_err(LoadError::Manager)
    };
    MANAGER
        .get_or_init(load)
        .as_ref()
        .copied()
        .map_err(|error| LinkError::Unavailable(error.to_string()))
}

fn check(status: vs::ViStatus) -> io::Result<()> {
    let meaning = match status {
        0.. => return Ok(()),
        vs::VI_ERROR_RSRC_NFOUND => "VISA finds no such resource",
        vs::VI_ERROR_INV_RSRC_NAME => "VISA does not understand the address",
        vs::VI_ERROR_RSRC_BUSY | vs::VI_ERROR_RSRC_LOCKED => "another program has the instrument",
        vs::VI_ERROR_NLISTENERS => "no instrument listens at this GPIB address",
        vs::VI_ERROR_CONN_LOST => "VISA has lost the connection",
        vs::VI_ERROR_TMO => "VISA timed out",
        _ => "VISA reports an error",
    };
    Err(io::Error::other(format!(
        "{meaning} (status {status:#010X})"
    )))
}

pub struct Session {
    handle: vs::ViSession,
    timeout: Duration,
    /// Sockets and serial ports have no end-of-message signal.
    signals_end: bool,
    /// A USB read that times out is aborted, perhaps with its reply. So it is never cut into slices.
    is_usb: bool,
    transfers: Transfers,
}

/// `serial` is for a serial port, and a read there ends at the last byte of `terminator`.
pub fn open(
    name: &str,
    serial: Option<SerialSettings>,
    terminator: &str,
) -> Result<Session, LinkError> {
    let (manager, mut handle) = (manager()?, 0);
    let c_name = CString::new(name).map_err(io::Error::other)?;
    // SAFETY: the name is a C string that outlives the call, which writes one session handle.
    check(unsafe { vs::viOpen(manager, c_name.as_ptr(), 0, 2000, &raw mut handle) })
        .map_err(LinkError::Connect)?;
    let name = name.to_ascii_uppercase();
    let session = Session {
        handle,
        timeout: Duration::ZERO,
        signals_end: !(name.ends_with("SOCKET") || name.starts_with("ASRL") || serial.is_some()),
        is_usb: name.starts_with("USB"),
        transfers: Transfers::default(),
    };
    if !session.signals_end {
        session.set(
            vs::VI_ATTR_TERMCHAR,
            terminator.bytes().last().unwrap_or(b'\n').into(),
        );
        session.set(vs::VI_ATTR_TERMCHAR_EN, 1);
    }
    serial.map_or(Ok(()), |settings| session.set_serial(settings))?;
    if visa_sys::get_visa_library().is_some_and(|visa| visa.viClear.is_ok()) {
        // SAFETY: the function is there, and the session is open. Not every resource can be cleared.
        unsafe { vs::viClear(handle) };
    }
    Ok(session)
}

impl Session {
    /// Returns whether it was set. Most that are not keep a default, which is slower but works.
    fn set(&self, attribute: vs::ViAttr, value: u32) -> bool {
        let exists = visa_sys::get_visa_library().is_some_and(|visa| visa.viSetAttribute.is_ok());
        // SAFETY: the function is there, the session is open, and the value is passed by value.
        exists
            && unsafe { vs::viSetAttribute(self.handle, attribute, value as vs::ViAttrState) } >= 0
    }

    fn set_serial(&self, settings: SerialSettings) -> Result<(), LinkError> {
        let parity = match settings.parity {
            Parity::None => vs::VI_ASRL_PAR_NONE,
            Parity::Odd => vs::VI_ASRL_PAR_ODD,
            Parity::Even => vs::VI_ASRL_PAR_EVEN,
        };
        let flow = match settings.flow_control {
            Flow::None => vs::VI_ASRL_FLOW_NONE,
            Flow::XonXoff => vs::VI_ASRL_FLOW_XON_XOFF,
            Flow::RtsCts => vs::VI_ASRL_FLOW_RTS_CTS,
        };
        let attributes = [
            ("baud", vs::VI_ATTR_ASRL_BAUD, Some(settings.baud)),
            (
                "data_bits",
                vs::VI_ATTR_ASRL_DATA_BITS,
                Some(settings.data_bits.into()),
            ),
            ("parity", vs::VI_ATTR_ASRL_PARITY, Some(parity)),
            // VISA counts them in tenths.
            (
                "stop_bits",
                vs::VI_ATTR_ASRL_STOP_BITS,
                Some(10 * u32::from(settings.stop_bits)),
            ),
            ("flow_control", vs::VI_ATTR_ASRL_FLOW_CNTRL, Some(flow)),
            (
                "dtr",
                vs::VI_ATTR_ASRL_DTR_STATE,
                settings.dtr.map(u32::from),
            ),
            (
                "rts",
                vs::VI_ATTR_ASRL_RTS_STATE,
                settings.rts.map(u32::from),
            ),
        ];
        for (key, attribute, value) in attributes {
            if value.is_some_and(|value| !self.set(attribute, value)) {
                return Err(LinkError::Unavailable(format!(
                    "VISA refuses the serial port's `{key}`"
                )));
            }
        }
        Ok(())
    }

    fn status_byte(handle: vs::ViSession) -> Option<u8> {
        visa_sys::get_visa_library().filter(|visa| visa.viReadSTB.is_ok())?;
        let mut status = 0;
        // SAFETY: the function is there, the session is open, and the call writes one 16-bit word.
        (unsafe { vs::viReadSTB(handle, &raw mut status) } >= 0).then_some(status as u8)
    }

    fn read_within(&mut self, buffer: &mut Vec<u8>, timeout: Duration) -> Result<(), LinkError> {
        self.set_timeout(timeout);
        let (mut piece, mut count) = ([0_u8; 16 << 10], 0);
        // SAFETY: the session is open, and the library writes no more than the length given.
        let status = unsafe {
            vs::viRead(
                self.handle,
                piece.as_mut_ptr(),
                piece.len() as vs::ViUInt32,
                &raw mut count,
            )
        };
        buffer.extend(&piece[..piece.len().min(count as usize)]);
        if status == vs::VI_ERROR_TMO && count == 0 {
            self.transfers.after_silence(buffer);
        } else {
            self.transfers
                .after_transfer(buffer, status == 0 && self.signals_end);
        }
        if status == vs::VI_ERROR_TMO {
            Ok(())
        } else {
            Ok(check(status)?)
        }
    }

    fn set_timeout(&mut self, timeout: Duration) {
        if std::mem::replace(&mut self.timeout, timeout) != timeout {
            self.set(vs::VI_ATTR_TMO_VALUE, timeout.as_millis() as u32);
        }
    }
}

impl Stream for Session {
    fn write(&mut self, bytes: &[u8]) -> Result<(), LinkError> {
        self.set_timeout(WRITE_TIMEOUT);
        self.transfers.after_write();
        let mut written = 0;
        // SAFETY: the session is open, and the library reads no more than the length given.
        check(unsafe {
            vs::viWrite(
                self.handle,
                bytes.as_ptr(),
                bytes.len() as vs::ViUInt32,
                &raw mut written,
            )
        })?;
        if written as usize == bytes.len() {
            Ok(())
        } else {
            Err(io::Error::from(io::ErrorKind::WriteZero).into())
        }
    }

    fn read(&mut self, buffer: &mut Vec<u8>, patience: Duration) -> Result<(), LinkError> {
        if patience.is_zero() {
            return Ok(());
        }
        self.read_within(buffer, READ_SLICE)
    }

    fn read_reply(&mut self, buffer: &mut Vec<u8>, left: Duration) -> Result<(), LinkError> {
        let handle = self.handle;
        if !self.is_usb {
            self.read_within(buffer, READ_SLICE)
        } else if self
            .transfers
            .is_time_to_read(|| Self::status_byte(handle), POLL)
        {
            self.read_within(buffer, left.max(READ_SLICE))
        } else {
            Ok(())
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // SAFETY: the session is open, and is not used again.
        unsafe { vs::viClose(self.handle) };
    }
}

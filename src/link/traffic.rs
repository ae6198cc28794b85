//! The record of everything sent to and received from the instruments, one JSON object a line.

use std::{
    borrow::Cow,
    fs::File,
    io::{self, BufWriter, Write},
    sync::Arc,
    time::Instant,
};

use base64::prelude::*;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

pub(super) const FORMAT: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Flow {
    Sent,
    Received,
    TimedOut,
    /// The exchange failed otherwise, and the text says how.
    Failed,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Entry<'a> {
    t: f64,
    pub role: Cow<'a, str>,
    pub flow: Flow,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub text: Option<Cow<'a, str>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    base64: Option<String>,
    /// It was part of making the bench safe.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub safety: bool,
}

impl<'a> Entry<'a> {
    pub fn set_text(&mut self, text: impl Into<Cow<'a, str>>) {
        (self.text, self.base64) = (Some(text.into()), None);
    }

    pub fn bytes(&self) -> Vec<u8> {
        let binary = || BASE64_STANDARD.decode(self.base64.as_deref()?).ok();
        self.text
            .as_ref()
            .map(|text| text.as_bytes().to_vec())
            .or_else(binary)
            .unwrap_or_default()
    }
}

struct Recorder {
    file: BufWriter<File>,
    began: Instant,
    is_closed: bool,
}

/// The default records nothing.
#[derive(Clone, Default)]
pub struct Traffic(Option<Arc<Mutex<Recorder>>>);

impl Traffic {
    pub fn new(mut file: File) -> io::Result<Self> {
        writeln!(file, "{{\"format\":{FORMAT}}}")?;
        let recorder = Recorder {
            file: BufWriter::with_capacity(1 << 16, file),
            began: Instant::now(),
            is_closed: false,
        };
        Ok(Self(Some(Arc::new(Mutex::new(recorder)))))
    }

    /// A full disk must not keep a command from an instrument, so failure here only warns.
    fn with(&self, write: impl FnOnce(&mut Recorder) -> io::Result<()>) {
        let Some(recorder) = &self.0 else { return };
        let mut recorder = recorder.lock();
        if !recorder.is_closed
            && let Err(error) = write(&mut recorder)
        {
            recorder.is_closed = true;
            tracing::warn!("instrument traffic is no longer recorded: {error}");
        }
    }

    pub fn record(&self, role: &str, flow: Flow, bytes: &[u8], safety: bool) {
        self.with(|recorder| {
            let text = str::from_utf8(bytes)
                .ok()
                .filter(|text| !text.contains(char::is_control));
            let base64 = text.is_none().then(|| BASE64_STANDARD.encode(bytes));
            let t = recorder.began.elapsed().as_micros() as f64 / 1e6;
            serde_json::to_writer(
                &mut recorder.file,
                &Entry {
                    t,
                    role: role.into(),
                    flow,
                    text: text.map(Cow::from),
                    base64,
                    safety,
                },
            )?;
            recorder.file.write_all(b"\n")
        });
    }

    /// Writes what is left, and records nothing more.
    pub fn close(&self) {
        self.with(|recorder| {
            recorder.file.flush()?;
            recorder.is_closed = true;
            Ok(())
        });
    }

    pub fn flush(&self) {
        self.with(|recorder| recorder.file.flush());
    }
}

//! The record of everything sent to and received from the instruments, one JSON object a line.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    sync::{Arc, Mutex, PoisonError},
    time::Instant,
};

use base64::prelude::*;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Flow {
    Sent,
    Received,
    /// The exchange failed, and the text says how.
    Failed,
}

#[derive(Serialize)]
struct Entry<'a> {
    t: f64,
    role: &'a str,
    flow: Flow,
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    base64: Option<String>,
}

struct Recorder {
    file: BufWriter<File>,
    began: Instant,
    failed: bool,
}

/// The default records nothing.
#[derive(Clone, Default)]
pub struct Traffic(Option<Arc<Mutex<Recorder>>>);

impl Traffic {
    pub fn new(mut file: File) -> io::Result<Self> {
        file.write_all(b"{\"format\":1}\n")?;
        let recorder = Recorder { file: BufWriter::with_capacity(1 << 16, file), began: Instant::now(), failed: false };
        Ok(Self(Some(Arc::new(Mutex::new(recorder)))))
    }

    /// A full disk must not keep a command from an instrument, so failure here only warns.
    fn with(&self, write: impl FnOnce(&mut Recorder) -> io::Result<()>) {
        let Some(recorder) = &self.0 else { return };
        let mut recorder = recorder.lock().unwrap_or_else(PoisonError::into_inner);
        if !recorder.failed
            && let Err(error) = write(&mut recorder)
        {
            recorder.failed = true;
            tracing::warn!("instrument traffic is no longer recorded: {error}");
        }
    }

    pub fn record(&self, role: &str, flow: Flow, bytes: &[u8]) {
        self.with(|recorder| {
            let text = str::from_utf8(bytes).ok().filter(|text| !text.contains(char::is_control));
            let base64 = text.is_none().then(|| BASE64_STANDARD.encode(bytes));
            let t = recorder.began.elapsed().as_micros() as f64 / 1e6;
            serde_json::to_writer(&mut recorder.file, &Entry { t, role, flow, text, base64 })?;
            recorder.file.write_all(b"\n")
        });
    }

    pub fn flush(&self) {
        self.with(|recorder| recorder.file.flush());
    }
}

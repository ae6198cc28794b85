//! Links that play a run's recorded traffic back, and notice where a script departs from it.

use std::{
    collections::{HashMap, VecDeque},
    io::{self, BufRead},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use super::{
    Connector, Flow, Link, LinkError, Wait,
    traffic::{Entry, FORMAT},
};

#[derive(Default)]
struct Recording {
    /// Each with its line in the file.
    by_role: HashMap<String, VecDeque<(usize, Flow, Vec<u8>)>>,
    divergence: Option<String>,
}

#[derive(Clone)]
pub struct Replay(Arc<Mutex<Recording>>);

impl Replay {
    /// What made the bench safe is left out, as a replay has no bench. So is a torn last line.
    pub fn read(file: impl BufRead) -> io::Result<Self> {
        let mut lines = (1..).zip(file.lines());
        let header: serde_json::Value = serde_json::from_str(
            &lines
                .next()
                .map(|(_, line)| line)
                .transpose()?
                .unwrap_or_default(),
        )?;
        if header["format"] != FORMAT {
            return Err(io::Error::other(format!(
                "it has format {}, and this rimlab reads format {FORMAT}",
                header["format"]
            )));
        }
        let mut recording = Recording::default();
        for (number, line) in lines {
            let Some(entry) = line
                .ok()
                .and_then(|line| serde_json::from_str::<Entry>(&line).ok())
            else {
                break;
            };
            if !entry.safety {
                recording
                    .by_role
                    .entry(entry.role.to_string())
                    .or_default()
                    .push_back((number, entry.flow, entry.bytes()));
            }
        }
        Ok(Self(Arc::new(Mutex::new(recording))))
    }

    fn recording(&self) -> MutexGuard<'_, Recording> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn connector(&self, role: &str) -> Connector {
        let player = Player {
            replay: self.clone(),
            role: role.to_owned(),
        };
        Box::new(move |_| Ok(Box::new(player.clone())))
    }

    /// Where the script has departed from the recording, if it has.
    pub fn divergence(&self) -> Option<String> {
        self.recording().divergence.clone()
    }

    /// What the recording still has once the script has ended.
    pub fn unplayed(&self) -> Option<String> {
        let recording = self.recording();
        let (role, (line, _, bytes)) = recording
            .by_role
            .iter()
            .filter_map(|(role, rest)| Some((role, rest.front()?)))
            .min_by_key(|(_, next)| next.0)?;
        Some(format!(
            "the replay diverges at traffic.jsonl:{line}: the script ended, where the run went on to send {role} `{}`",
            String::from_utf8_lossy(bytes)
        ))
    }
}

#[derive(Clone)]
struct Player {
    replay: Replay,
    role: String,
}

impl Player {
    /// The next entry, which has to be `sent`, or a reply if that is `None`.
    fn play(&self, sent: Option<&[u8]>) -> Result<Vec<u8>, LinkError> {
        let recording = &mut *self.replay.recording();
        if let Some(divergence) = &recording.divergence {
            return Err(LinkError::Diverged(divergence.clone()));
        }
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let now = sent.map_or("waits for a reply".into(), |sent| {
            format!("sends `{}`", text(sent))
        });
        let divergence = match recording
            .by_role
            .get_mut(&self.role)
            .and_then(VecDeque::pop_front)
        {
            Some((_, Flow::Sent, bytes)) if sent == Some(&bytes) => return Ok(bytes),
            Some((_, Flow::Received, bytes)) if sent.is_none() => return Ok(bytes),
            Some((_, Flow::TimedOut, _)) => {
                return Err(LinkError::Timeout(std::time::Duration::ZERO));
            }
            Some((line, Flow::Failed, bytes))
                if text(&bytes) == LinkError::Cancelled.to_string() =>
            {
                format!("the replay diverges at traffic.jsonl:{line}: the run was stopped there")
            }
            Some((_, Flow::Failed, bytes)) => {
                return Err(io::Error::other(format!("as recorded: {}", text(&bytes))).into());
            }
            Some((line, flow, bytes)) => {
                let then = if flow == Flow::Sent {
                    format!("sent `{}`", text(&bytes))
                } else {
                    "got a reply".into()
                };
                format!(
                    "the replay diverges at traffic.jsonl:{line}: the script {now}, where the run {then}"
                )
            }
            None => format!("the replay diverges after the end of the recording: the script {now}"),
        };
        Err(LinkError::Diverged(
            recording.divergence.insert(divergence).clone(),
        ))
    }
}

impl Link for Player {
    fn send(&mut self, message: &[u8]) -> Result<(), LinkError> {
        self.play(Some(message)).map(drop)
    }

    fn receive(&mut self, _: &Wait) -> Result<Vec<u8>, LinkError> {
        self.play(None)
    }
}

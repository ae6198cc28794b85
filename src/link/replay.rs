//! Links that play a run's recorded traffic back, and notice where a script departs from it.

use std::{
    collections::{HashMap, VecDeque},
    io::{self, BufRead},
    sync::Arc,
};

use parking_lot::{Mutex, MutexGuard};

use super::{
    Connector, Flow, Link, LinkError, Wait,
    traffic::{Entry, FORMAT},
};

/// An entry with its line in the file.
type Line = (usize, Flow, Vec<u8>);

#[derive(Default)]
struct Recording {
    /// What is left to play.
    by_role: HashMap<String, VecDeque<Line>>,
    /// All of it, where messages may come in another order.
    whole: Option<HashMap<String, VecDeque<Line>>>,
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

    /// Any message that the instrument has once been sent gets the reply that it had then.
    pub fn in_any_order(self) -> Self {
        let mut recording = self.recording();
        recording.whole = Some(recording.by_role.clone());
        drop(recording);
        self
    }

    fn recording(&self) -> MutexGuard<'_, Recording> {
        self.0.lock()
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

impl Recording {
    /// Goes to the next time that a message was sent, or else back to the last.
    fn seek(&mut self, role: &str, message: &[u8]) -> Result<(), LinkError> {
        let (Some(whole), Some(rest)) = (
            self.whole.as_ref().and_then(|whole| whole.get(role)),
            self.by_role.get_mut(role),
        ) else {
            return Ok(());
        };
        let is_it = |(_, flow, bytes): &Line| *flow == Flow::Sent && bytes == message;
        if let Some(index) = rest.iter().position(is_it) {
            rest.drain(..index);
        } else if let Some(index) = whole.iter().rposition(is_it) {
            *rest = whole.range(index..).cloned().collect();
        } else {
            return Err(LinkError::Diverged(
                "the instrument was never sent this".into(),
            ));
        }
        Ok(())
    }
}

impl Player {
    /// The next entry, which has to be `sent`, or a reply if that is `None`.
    fn play(&self, sent: Option<&[u8]>) -> Result<Vec<u8>, LinkError> {
        let recording = &mut *self.replay.recording();
        if let Some(divergence) = &recording.divergence {
            return Err(LinkError::Diverged(divergence.clone()));
        }
        sent.map_or(Ok(()), |message| recording.seek(&self.role, message))?;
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

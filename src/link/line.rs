//! Devices that talk like a terminal: with an echo, a prompt, an answer to each command, or several lines.

use std::time::{Duration, Instant};

use super::{Link, LinkError, MAX_REPLY_BYTES, POLL, Wait, stream::Stream};

/// A reply without a prompt has ended when nothing more has come for this long.
pub const USUAL_REPLY_GAP: Duration = Duration::from_millis(200);
/// A device that talks without a pause is waited for no longer than this.
const LONGEST_CHATTER: Duration = Duration::from_secs(2);

/// How the messages on a link begin and end. The default is that of SCPI.
#[derive(Clone, Debug, PartialEq)]
pub struct LineFormat {
    /// It ends each message that is sent.
    pub terminator: String,
    /// It ends a line of a reply, as CR and LF do. If it is empty, a pause ends the line.
    pub reply_terminator: Option<String>,
    pub echo: bool,
    pub prompt: Option<String>,
    /// How the device's answer to a command that it takes begins.
    pub acknowledgement: Option<String>,
    /// Without it, and without a prompt, a reply is one line.
    pub reply_gap: Option<Duration>,
}

impl Default for LineFormat {
    fn default() -> Self {
        Self {
            terminator: "\n".into(),
            reply_terminator: None,
            echo: false,
            prompt: None,
            acknowledgement: None,
            reply_gap: None,
        }
    }
}

impl LineFormat {
    /// Whether it takes a [`LineLink`], which carries text but no binary blocks.
    pub fn is_terminal_like(&self) -> bool {
        let plain = Self {
            terminator: self.terminator.clone(),
            ..Self::default()
        };
        *self != plain || !["\n", "\r", "\r\n"].contains(&self.terminator.as_str())
    }
}

enum Piece {
    Line(String),
    Prompt,
}

pub struct LineLink<S> {
    stream: S,
    format: LineFormat,
    /// What has come and has not been taken.
    buffer: Vec<u8>,
    /// The last message, until its echo has come.
    unechoed: Option<Vec<u8>>,
    /// When the device was last given a reason to say something that nobody reads.
    may_talk_since: Option<Instant>,
}

fn find(bytes: &[u8], part: &[u8]) -> Option<usize> {
    bytes
        .windows(part.len().max(1))
        .position(|window| window == part)
}

impl<S: Stream> LineLink<S> {
    pub fn new(stream: S, format: LineFormat) -> Self {
        Self {
            stream,
            // It may greet a new connection.
            may_talk_since: format.prompt.is_some().then(Instant::now),
            format,
            buffer: Vec::new(),
            unechoed: None,
        }
    }

    /// Reads on. Returns `false` if nothing has come for `gap`.
    fn read_more(&mut self, gap: Duration, wait: &Wait) -> Result<bool, LinkError> {
        let (began, known) = (Instant::now(), self.buffer.len());
        while self.buffer.len() == known {
            if began.elapsed() >= gap {
                return Ok(false);
            }
            self.stream
                .read(&mut self.buffer, wait.remaining()?.min(POLL))?;
        }
        if self.buffer.len() > MAX_REPLY_BYTES {
            return Err(LinkError::too_long());
        }
        Ok(true)
    }

    /// Drops a greeting, or the answer to a command, which would pass for the next reply.
    fn drain(&mut self) -> Result<(), LinkError> {
        let Some(since) = self.may_talk_since.take() else {
            return Ok(());
        };
        let gap = self.format.reply_gap.unwrap_or(USUAL_REPLY_GAP);
        let wait = Wait::new(gap + LONGEST_CHATTER, &super::Cancel::default());
        let mut pause = gap.saturating_sub(since.elapsed());
        loop {
            match self.read_more(pause, &wait) {
                Ok(true) => pause = gap,
                Ok(false) | Err(LinkError::Timeout(_)) => return Ok(()),
                Err(error) => return Err(error),
            }
        }
    }

    fn take_text(&mut self, length: usize) -> String {
        let bytes: Vec<u8> = self.buffer.drain(..length).collect();
        let text = String::from_utf8_lossy(&bytes);
        text.trim_matches(|c: char| c.is_whitespace() || c == '\0')
            .to_owned()
    }

    /// The next line or prompt, if it is whole.
    fn take_piece(&mut self) -> Option<Piece> {
        let LineFormat {
            terminator,
            reply_terminator,
            prompt,
            ..
        } = self.format.clone();
        let ends = ["\r", "\n", reply_terminator.as_ref().unwrap_or(&terminator)];
        let prompt = prompt.as_deref().map(str::trim);
        loop {
            let found = ends
                .iter()
                .filter_map(|end| Some((find(&self.buffer, end.as_bytes())?, end.len())));
            let Some((length, end_length)) = found.min() else {
                break;
            };
            let line = self.take_text(length);
            self.buffer.drain(..end_length);
            if Some(line.as_str()) == prompt {
                return Some(Piece::Prompt);
            } else if !line.is_empty() {
                return Some(Piece::Line(line));
            }
        }
        let before_prompt = self
            .buffer
            .trim_ascii_end()
            .strip_suffix(prompt?.as_bytes())?
            .len();
        let line = self.take_text(before_prompt);
        if line.is_empty() {
            self.buffer.clear();
            return Some(Piece::Prompt);
        }
        Some(Piece::Line(line))
    }

    fn skip_echo(&mut self, wait: &Wait) -> Result<(), LinkError> {
        let Some(message) = self.unechoed.take() else {
            return Ok(());
        };
        loop {
            let start = self.buffer.len() - self.buffer.trim_ascii_start().len();
            if self.buffer[start..].starts_with(&message) {
                self.buffer.drain(..start + message.len());
                return Ok(());
            } else if !message.starts_with(&self.buffer[start..]) {
                return Ok(());
            }
            self.read_more(Duration::MAX, wait)?;
        }
    }

    fn is_acknowledgement(&self, line: &str) -> bool {
        self.format
            .acknowledgement
            .as_ref()
            .is_some_and(|start| line.starts_with(start))
    }

    /// Up to the prompt, or else up to a pause or the line that `is_last`.
    fn read_lines(
        &mut self,
        wait: &Wait,
        is_last: impl Fn(&Self, &str) -> bool,
    ) -> Result<Vec<String>, LinkError> {
        let has_prompt = self.format.prompt.is_some();
        let ends_by_pause = self.format.reply_terminator.as_deref() == Some("");
        let mut lines = Vec::new();
        let mut bytes = 0;
        loop {
            match self.take_piece() {
                Some(Piece::Prompt) => return Ok(lines),
                Some(Piece::Line(line)) => {
                    let has_ended = !has_prompt && is_last(self, &line);
                    bytes += line.len();
                    lines.push(line);
                    if has_ended {
                        return Ok(lines);
                    } else if bytes > MAX_REPLY_BYTES {
                        return Err(LinkError::too_long());
                    }
                    continue;
                }
                None => {}
            }
            let has_begun =
                !lines.is_empty() || ends_by_pause && !self.buffer.trim_ascii().is_empty();
            let gap = match self.format.reply_gap {
                _ if has_prompt || !has_begun => Duration::MAX,
                gap => gap.unwrap_or_default(),
            };
            if !self.read_more(gap, wait)? {
                let rest = self.take_text(self.buffer.len());
                lines.extend((!rest.is_empty()).then_some(rest));
                return Ok(lines);
            }
        }
    }
}

impl<S: Stream> Link for LineLink<S> {
    fn prepare_query(&mut self) -> Result<(), LinkError> {
        self.drain()
    }

    fn send(&mut self, message: &[u8]) -> Result<(), LinkError> {
        if self.format.prompt.is_some() {
            self.drain()?;
        }
        self.stream.read(&mut self.buffer, Duration::ZERO)?;
        self.buffer.clear();
        self.unechoed = self.format.echo.then(|| message.to_vec());
        self.stream
            .write(&[message, self.format.terminator.as_bytes()].concat())
    }

    fn send_behind(&mut self, message: &[u8]) {
        let _ = self
            .stream
            .write(&[message, self.format.terminator.as_bytes()].concat());
    }

    fn finish_command(&mut self, wait: &Wait) -> Result<(), LinkError> {
        self.skip_echo(wait)?;
        if self.format.prompt.is_none() && self.format.acknowledgement.is_none() {
            self.may_talk_since = self.format.reply_gap.map(|_| Instant::now());
            return Ok(());
        }
        let lines = self.read_lines(wait, Self::is_acknowledgement)?;
        match &self.format.acknowledgement {
            Some(expected)
                if !expected.is_empty()
                    && !lines.iter().any(|line| self.is_acknowledgement(line)) =>
            {
                let answer = lines.join(" ").chars().take(80).collect();
                Err(LinkError::NotAcknowledged {
                    expected: expected.clone(),
                    answer,
                })
            }
            _ => Ok(()),
        }
    }

    fn receive(&mut self, wait: &Wait) -> Result<Vec<u8>, LinkError> {
        self.skip_echo(wait)?;
        let mut lines = self.read_lines(wait, |_, _| false)?;
        // Some devices acknowledge a query too, after its reply.
        if lines.len() > 1 {
            lines.pop_if(|last| Some(&*last) == self.format.acknowledgement.as_ref());
        }
        Ok(lines.join("\n").into_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::{Cancel, Pieces};

    #[test]
    fn echo_and_prompt_are_no_part_of_a_reply_however_it_is_cut() {
        let format = LineFormat {
            terminator: "\r".into(),
            echo: true,
            prompt: Some("ch> ".into()),
            ..LineFormat::default()
        };
        for size in [1, 3, 100] {
            let pieces = b"info\r\nfirst\r\nsecond\r\nch> "
                .chunks(size)
                .map(<[u8]>::to_vec);
            let mut link = LineLink::new(Pieces(pieces.collect()), format.clone());
            link.may_talk_since = None;
            link.send(b"info").unwrap();
            let reply = link.receive(&Wait::new(Duration::from_secs(60), &Cancel::default()));
            assert_eq!(reply.unwrap(), b"first\nsecond");
        }
    }
}

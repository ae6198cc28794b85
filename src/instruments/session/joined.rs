//! Several queries in one message, which saves a round trip for each but the first.
//!
//! A driver announces the queries that it is about to ask, and then asks them one by one as ever.
//! Their replies come from the one message, or from the instrument if it takes no joined queries.
//! A refused command could cost the reply, so only commands that are known to be accepted are joined to queries.

use std::time::Duration;

use super::{OPTIONAL_TIMEOUT, Session};
use crate::{
    instruments::{Result, reply},
    link::block::{self, Header},
};

#[derive(Default)]
pub(super) enum Announced {
    #[default]
    Nothing,
    /// The queries, and how long their reply may take.
    Sent(Vec<String>, Duration),
    /// The replies that have not been asked for yet.
    Answered(Vec<(String, Vec<u8>)>),
}

/// A colon takes each unit back to the root of the command tree.
fn join(units: &[&str]) -> String {
    let rooted = |(index, unit): (usize, &&str)| match index == 0 || unit.starts_with([':', '*']) {
        true => (*unit).to_owned(),
        false => format!(":{unit}"),
    };
    units
        .iter()
        .enumerate()
        .map(rooted)
        .collect::<Vec<_>>()
        .join(";")
}

/// Cuts a reply at the semicolons that are outside quotes and blocks.
pub fn split(mut reply: &[u8]) -> Vec<&[u8]> {
    let mut units = Vec::new();
    loop {
        let skipped = if let Ok(Header::Payload(range)) = block::header(reply) {
            range.end.min(reply.len())
        } else {
            0
        };
        let mut quoted = false;
        let Some(end) = reply[skipped..].iter().position(|&byte| {
            quoted ^= byte == b'"';
            byte == b';' && !quoted
        }) else {
            units.push(reply);
            return units;
        };
        units.push(&reply[..skipped + end]);
        reply = &reply[skipped + end + 1..];
    }
}

impl Session {
    pub fn joins(&self) -> bool {
        self.joins == Some(true)
    }

    /// Tries it once on an instrument whose family should take it.
    pub fn try_joining(&mut self) -> Result<()> {
        let family = self
            .family
            .clone()
            .filter(|family| family.joins_queries && self.joins.is_none());
        let Some((completion, errors)) = family
            .as_ref()
            .and_then(|family| family.completion.as_ref().zip(family.errors.as_ref()))
        else {
            return Ok(());
        };
        self.joins = Some(true);
        self.send_joined(
            &[],
            &[completion, errors],
            OPTIONAL_TIMEOUT.min(self.timeout),
        )?;
        if self.complete(Duration::ZERO).is_err() {
            tracing::debug!("{}: it does not answer joined queries", self.role);
            self.joins = Some(false);
        }
        self.drain_errors().map(drop)
    }

    /// Sends these queries now, so that the instrument works on them until they are asked. They may
    /// take `extra` on top of the timeout. The next command drops the replies that were not asked for.
    pub fn queue_queries(&mut self, queries: &[Option<&str>], extra: Duration) -> Result<()> {
        let queries = self.answerable(queries);
        if self.joins() && !queries.is_empty() {
            self.send_joined(&[], &queries, self.timeout + extra)
        } else {
            Ok(())
        }
    }

    fn answerable<'a>(&self, queries: &[Option<&'a str>]) -> Vec<&'a str> {
        let given = queries.iter().flatten().copied();
        given
            .filter(|query| !self.unanswered.contains(*query))
            .collect()
    }

    /// Commands and [`Self::queue_after_completion`] in one message, for an instrument that joins.
    pub fn write_and_queue(
        &mut self,
        commands: &[&str],
        queries: &[Option<&str>],
        extra: Duration,
    ) -> Result<()> {
        let family = self.family.clone();
        let completion = family
            .as_ref()
            .and_then(|family| family.completion.as_deref());
        let errors = family.as_ref().and_then(|family| family.errors.as_deref());
        let all = [&[completion], queries, &[errors]].concat();
        self.send_joined(commands, &self.answerable(&all), self.timeout + extra)
    }

    /// Queues the query for completion, these, and the one for errors.
    pub fn queue_after_completion(
        &mut self,
        queries: &[Option<&str>],
        extra: Duration,
    ) -> Result<()> {
        if self.joins() {
            self.write_and_queue(&[], queries, extra)
        } else {
            Ok(())
        }
    }

    /// As `set`, for several settings. The `queries` that read them back have to be asked next.
    pub fn set_all(&mut self, commands: &[&str], queries: &[&str]) -> Result<()> {
        let errors = self
            .family
            .as_ref()
            .and_then(|family| family.errors.clone());
        let mut all = vec![errors.as_deref()];
        all.extend(queries.iter().copied().map(Some));
        self.write_all(commands)?;
        self.queue_queries(&all, Duration::ZERO)?;
        self.check_errors(&join(commands))
    }

    pub fn has_queued(&self) -> bool {
        matches!(self.queued, Announced::Sent(..))
    }

    fn send_joined(&mut self, commands: &[&str], queries: &[&str], limit: Duration) -> Result<()> {
        self.write(&join(&[commands, queries].concat()))?;
        self.stale = true;
        self.queued = Announced::Sent(
            queries.iter().map(|&query| query.to_owned()).collect(),
            limit,
        );
        Ok(())
    }

    /// In one message where that is possible.
    pub fn write_all(&mut self, commands: &[&str]) -> Result<()> {
        if self.joins() {
            self.write(&join(commands))
        } else {
            commands.iter().try_for_each(|command| self.write(command))
        }
    }

    /// After a joined message has failed, queries go one by one, so that an error names the one at fault.
    pub(super) fn queued_reply(&mut self, query: &str) -> Result<Option<Vec<u8>>> {
        let mut replies = match std::mem::take(&mut self.queued) {
            Announced::Nothing => return Ok(None),
            Announced::Answered(replies) => replies,
            Announced::Sent(queries, limit) => self
                .receive_joined(queries, limit)
                .inspect_err(|_| self.joins = Some(false))?,
        };
        let reply = replies
            .iter()
            .position(|(asked, _)| asked == query)
            .map(|index| replies.remove(index).1);
        self.queued = Announced::Answered(replies);
        Ok(reply)
    }

    fn receive_joined(
        &mut self,
        queries: Vec<String>,
        limit: Duration,
    ) -> Result<Vec<(String, Vec<u8>)>> {
        let message = join(&queries.iter().map(String::as_str).collect::<Vec<_>>());
        let reply = self
            .receive(limit)
            .map_err(|error| self.failure(&message, error))?;
        let units = split(&reply);
        if units.len() != queries.len() {
            self.stale = true;
            return Err(self.error(
                Some(&message),
                reply::unexpected("an answer to each query", &String::from_utf8_lossy(&reply)),
            ));
        }
        Ok(queries
            .into_iter()
            .zip(units.into_iter().map(<[u8]>::to_vec))
            .collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_semicolon_in_a_block_or_in_quotes_parts_nothing() {
        let units: [&[u8]; 3] = [b"1", b"#14;\";;", b"-222,\"Data out of range;FREQ 9\""];
        assert_eq!(split(&units.join(&b';')), units);
        assert_eq!(
            join(&["FREQ?", "*OPC?", "SYST:ERR?", ":OUTP?"]),
            "FREQ?;*OPC?;:SYST:ERR?;:OUTP?"
        );
    }
}

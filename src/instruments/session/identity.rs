//! Asks an instrument what it is.

use std::time::Duration;

use super::{Session, text};
use crate::{
    instruments::{Identity, Result, family::IdentityQueries},
    link::{Flow, Link, LinkError, Wait},
};

/// A serial line has nothing more to give once it has been silent for this long.
const QUIET: Duration = Duration::from_millis(200);

impl Session {
    fn identity_queries(&self) -> Option<IdentityQueries> {
        self.family.as_ref()?.identity.clone()
    }

    pub(super) fn identity_query(&self) -> String {
        self.identity_queries()
            .map_or_else(|| "*IDN?".into(), |queries| queries.model)
    }

    /// Empty until it has been identified.
    pub fn model(&self) -> String {
        self.identity
            .as_deref()
            .map(|reply| Identity::parse(reply).model)
            .unwrap_or_default()
    }

    pub fn identify(&mut self) -> Result<Identity> {
        self.identify_by(self.identity_queries().as_ref())
    }

    /// Without `queries`, by `*IDN?`.
    pub fn identify_by(&mut self, queries: Option<&IdentityQueries>) -> Result<Identity> {
        let reply = self.query(queries.map_or("*IDN?", |queries| &queries.model))?;
        // What lacks the commas may be a reply that another process left behind.
        if queries.is_some() || reply.contains(',') {
            self.identity.get_or_insert_with(|| reply.clone());
        }
        let Some(IdentityQueries { maker, serial, .. }) = queries else {
            return Ok(Identity::parse(&reply));
        };
        let serial = serial
            .as_ref()
            .map(|query| self.ask_optional(query))
            .transpose()?
            .flatten();
        Ok(Identity {
            maker: maker.clone(),
            // Its options may follow.
            model: reply
                .split(',')
                .next()
                .unwrap_or_default()
                .trim()
                .to_owned(),
            serial: text(&serial.unwrap_or_default()),
            firmware: String::new(),
        })
    }

    pub fn has_option(&mut self, option: &str) -> Result<bool> {
        let options = text(&self.ask_optional("*OPT?")?.unwrap_or_default());
        Ok(options
            .split([',', '"', ' '])
            .any(|known| known.eq_ignore_ascii_case(option)))
    }

    /// A serial line is the same line when it is opened again, and a late reply would still come
    /// down it. Replies come in order, so all up to the instrument's identity are dropped.
    pub(super) fn resynchronize(
        &self,
        mut link: Box<dyn Link>,
        wait: &Wait,
    ) -> Result<Box<dyn Link>, LinkError> {
        if let (Some(_), Some(identity), None) = (self.serial, &self.identity, &self.context.replay)
        {
            let query = self.identity_query();
            self.context
                .traffic
                .record(&self.role, Flow::Sent, query.as_bytes(), true);
            link.send(query.as_bytes())?;
            while !text(&link.receive(wait)?).ends_with(identity) {
                wait.remaining()?;
            }
            // That may have answered an earlier attempt.
            while link
                .receive(&Wait::new(QUIET, &self.context.cancel))
                .is_ok()
            {
                wait.remaining()?;
            }
        }
        Ok(link)
    }
}

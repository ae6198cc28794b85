//! Sends a run to the lab's servers: its folder to an HTTP store, and its figures to InfluxDB.

mod influx;

use std::{collections::BTreeMap, fs::File, path::Path};

use serde::{Deserialize, Serialize};

use crate::{
    diagnostic::Diagnostic,
    formats::{self, digest},
    http::{self, Client, Credentials, HttpError, Method, Url},
    run::{
        Header, Record, file_name,
        seal::{self, Seal},
    },
};

enum Kind {
    Store,
    Influx,
}

pub struct Server {
    kind: Kind,
    url: Url,
    client: Client,
}

impl Server {
    pub fn store(address: &str) -> Result<Self, HttpError> {
        let url = http::below(&http::address(address)?, [""]);
        Ok(Self {
            client: Client::new(
                &url,
                Credentials::from_environment("RIMLAB_STORE", "Bearer")?,
                false,
            )?,
            kind: Kind::Store,
            url,
        })
    }

    /// With an organization it is the API of version 2, and `database` is the bucket.
    pub fn influx(
        address: &str,
        database: &str,
        organization: Option<&str>,
    ) -> Result<Self, HttpError> {
        let base = http::address(address)?;
        let mut url = http::below(
            &base,
            if organization.is_some() {
                vec!["api", "v2", "write"]
            } else {
                vec!["write"]
            },
        );
        match organization {
            Some(organization) => url
                .query_pairs_mut()
                .append_pair("org", organization)
                .append_pair("bucket", database),
            None => url.query_pairs_mut().append_pair("db", database),
        };
        Ok(Self {
            client: Client::new(
                &url,
                Credentials::from_environment("RIMLAB_INFLUX", "Token")?,
                false,
            )?,
            kind: Kind::Influx,
            url,
        })
    }

    /// Sending again overwrites the same files and points. Returns where the run now is.
    pub fn send(&self, run: &Parcel) -> Result<Url, HttpError> {
        if let Kind::Influx = self.kind {
            for batch in influx::lines(&run.record)?.chunks(5000) {
                let body = batch.join("\n");
                http::stored(self.client.send(&Method::POST, &self.url, || {
                    Ok(Some((body.clone(), body.len() as u64)))
                })?)?;
            }
            return Ok(self.url.clone());
        }
        let place = place(&run.record.header);
        // The seal goes last, so a folder that has it is whole.
        for file in run.seal.files().map(String::as_str).chain([seal::FILE]) {
            self.put(
                &run.folder.join(file),
                &place
                    .iter()
                    .map(String::as_str)
                    .chain(file.split('/'))
                    .collect::<Vec<_>>(),
            )?;
        }
        Ok(http::below(
            &self.url,
            place.iter().map(String::as_str).chain([""]),
        ))
    }

    fn put(&self, file: &Path, parts: &[&str]) -> Result<(), HttpError> {
        let body = || {
            File::open(file).and_then(|file| Ok(Some((file.try_clone()?, file.metadata()?.len()))))
        };
        let put = || {
            self.client
                .send(
                    &Method::PUT,
                    &http::below(&self.url, parts.iter().copied()),
                    body,
                )
                .and_then(http::stored)
        };
        match put() {
            // WebDAV wants each folder made first. One that exists already is refused, which is as good.
            Err(HttpError::Refused { status, .. })
                if matches!(status.as_u16(), 403 | 404 | 409 | 500) =>
            {
                let make = Method::from_bytes(b"MKCOL").unwrap_or_default();
                for depth in 1..parts.len() {
                    let _ = self.client.send_empty(
                        &make,
                        &http::below(&self.url, parts[..depth].iter().copied().chain([""])),
                    );
                }
                put()
            }
            outcome => outcome,
        }
    }
}

/// The run's folder on a store. Of the user's text only letters and digits are in it.
fn place(header: &Header) -> Vec<String> {
    let safe = |text: &str| file_name(text, |_| false);
    let time: String = header
        .started
        .chars()
        .filter(char::is_ascii_digit)
        .take(14)
        .collect();
    let (day, time) = time.split_at(time.len().min(8));
    let mark = if header.replay_of.is_some() {
        Some("replayed")
    } else {
        header.simulated.then_some("simulated")
    };
    let name = format!(
        "{day}-{time}-{}-{}",
        safe(&header.procedure),
        safe(&header.id)
    );
    mark.map(String::from)
        .into_iter()
        .chain([safe(header.station.as_deref().unwrap_or("unknown")), name])
        .collect()
}

/// `uploads.json`: for each server that was tried, the hash of the seal that it has, or null.
#[derive(Default, Serialize, Deserialize)]
pub struct Uploads {
    format: u32,
    servers: BTreeMap<String, Option<String>>,
}

impl Uploads {
    /// If the file is unreadable the run counts as never sent, which costs only a second upload.
    pub fn read(folder: &Path) -> Self {
        formats::read_json(&folder.join(seal::UPLOADS)).unwrap_or_default()
    }

    pub fn was_tried(&self) -> bool {
        !self.servers.is_empty()
    }

    /// Whether the server has the run as it is now.
    pub fn has(&self, server: &Server, folder: &Path) -> bool {
        let sent = self
            .servers
            .get(server.url.as_str())
            .and_then(Option::as_ref);
        sent.is_some_and(|sent| {
            digest::of_file(&folder.join(seal::FILE)).is_ok_and(|now| now == *sent)
        })
    }

    pub fn state(&self) -> Option<&'static str> {
        self.was_tried().then(|| {
            if self.servers.values().all(Option::is_some) {
                "sent"
            } else {
                "pending"
            }
        })
    }
}

/// A run that is fit to be sent.
pub struct Parcel<'a> {
    folder: &'a Path,
    pub record: Record,
    seal: Seal,
}

impl<'a> Parcel<'a> {
    pub fn open(folder: &'a Path) -> Result<Self, Diagnostic> {
        let (record, shown) = (Record::read(folder)?, folder.display());
        let seal = Seal::read(folder)?.ok_or_else(|| {
            Diagnostic::new(format!("{shown} is not sealed")).help(format!(
                "if it is not still running, `rimlab report {shown}` seals an unfinished run"
            ))
        })?;
        match seal.verify(folder)?.faults().first() {
            Some(fault) => Err(Diagnostic::new(format!(
                "{shown} is not as it was sealed, so it is not sent"
            ))
            .note(fault)),
            None => Ok(Self {
                folder,
                record,
                seal,
            }),
        }
    }

    /// A folder that cannot be written is only sent again the next time.
    pub fn note(&self, server: &Server, is_sent: bool) {
        let mut uploads = Uploads {
            format: 1,
            ..Uploads::read(self.folder)
        };
        let seal = digest::of_file(&self.folder.join(seal::FILE))
            .ok()
            .filter(|_| is_sent);
        uploads.servers.insert(server.url.to_string(), seal);
        if let Err(error) = formats::write_json(&self.folder.join(seal::UPLOADS), &uploads) {
            tracing::warn!("{error}");
        }
    }
}

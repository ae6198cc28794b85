//! `rimlab upload`.

use std::path::{Path, PathBuf};

use super::terminal;
use crate::{
    archive::{
        self,
        upload::{Parcel, Server, Uploads},
    },
    diagnostic::Diagnostic,
    http::HttpError,
};

#[derive(clap::Args)]
#[command(
    after_help = "Credentials come from the environment: RIMLAB_STORE_TOKEN, or RIMLAB_STORE_USER and \
                        RIMLAB_STORE_PASSWORD; and the same with RIMLAB_INFLUX_."
)]
pub struct Arguments {
    /// Run folders
    #[arg(required_unless_present = "pending")]
    runs: Vec<PathBuf>,
    /// Send every run in this folder that a server does not have yet
    #[arg(long, value_name = "DIR", num_args = 0..=1, default_missing_value = "runs", conflicts_with = "runs")]
    pending: Option<PathBuf>,
    /// The HTTP or WebDAV store for run folders [default: $RIMLAB_STORE_URL]
    #[arg(long, value_name = "URL")]
    store: Option<String>,
    /// The InfluxDB server, as in http://host:8086 [default: $RIMLAB_INFLUX_URL]
    #[arg(long, value_name = "URL")]
    influx: Option<String>,
    /// Its database or bucket [default: $RIMLAB_INFLUX_DATABASE, or rimlab]
    #[arg(long, value_name = "NAME")]
    database: Option<String>,
    /// Its organization, for InfluxDB 2 [default: $RIMLAB_INFLUX_ORG]
    #[arg(long, value_name = "NAME")]
    org: Option<String>,
    /// Also send simulated and replayed runs, which are tagged so
    #[arg(long)]
    simulated: bool,
}

impl Arguments {
    fn servers(&self) -> Result<Vec<Server>, Diagnostic> {
        let setting = |flag: &Option<String>, name: &str| {
            flag.clone()
                .or_else(|| std::env::var(name).ok())
                .filter(|value| !value.is_empty())
        };
        let database =
            setting(&self.database, "RIMLAB_INFLUX_DATABASE").unwrap_or_else(|| "rimlab".into());
        let store = setting(&self.store, "RIMLAB_STORE_URL")
            .map(|url| Server::store(&url).map_err(|error| format!("the store: {error}")));
        let influx = setting(&self.influx, "RIMLAB_INFLUX_URL").map(|url| {
            Server::influx(
                &url,
                &database,
                setting(&self.org, "RIMLAB_INFLUX_ORG").as_deref(),
            )
            .map_err(|error| format!("InfluxDB: {error}"))
        });
        match store
            .into_iter()
            .chain(influx)
            .collect::<Result<Vec<_>, _>>()
            .map_err(Diagnostic::new)?
        {
            servers if servers.is_empty() => Err(Diagnostic::new("there is no server to send to")
                .help("give --store or --influx, or set RIMLAB_STORE_URL or RIMLAB_INFLUX_URL")),
            servers => Ok(servers),
        }
    }

    /// A run that is no measurement is sent only if that is or was asked for.
    fn allows(&self, folder: &Path) -> Result<bool, Diagnostic> {
        Ok(archive::Summary::read(folder)?.is_measured()
            || self.simulated
            || self.pending.is_some() && Uploads::read(folder).was_tried())
    }
}

/// The exit status is 1 if anything is left to send.
pub fn upload(arguments: &Arguments) -> Result<u8, Diagnostic> {
    // A server that cannot be reached is not waited for again with every run.
    let mut servers: Vec<(Server, bool)> = arguments
        .servers()?
        .into_iter()
        .map(|server| (server, true))
        .collect();
    for folder in &arguments.runs {
        if !arguments.allows(folder)? {
            return Err(
                Diagnostic::new(format!("{} is simulated or replayed", folder.display()))
                    .help("to send it all the same, tagged so, add --simulated"),
            );
        }
    }
    let (mut sent, mut left) = (0, 0);
    for folder in &arguments
        .pending
        .as_deref()
        .map_or_else(|| Ok(arguments.runs.clone()), archive::find)?
    {
        let uploads = Uploads::read(folder);
        let mut due = servers
            .iter_mut()
            .filter(|(server, _)| arguments.pending.is_none() || !uploads.has(server, folder))
            .peekable();
        if due.peek().is_none() || arguments.allows(folder) == Ok(false) {
            continue;
        }
        let Ok(parcel) =
            Parcel::open(folder).inspect_err(|error| terminal::err(&error.to_string()))
        else {
            left += 1;
            continue;
        };
        let mut is_whole = true;
        for (server, is_up) in due {
            parcel.note(server, false);
            match is_up.then(|| server.send(&parcel)) {
                Some(Ok(place)) => {
                    parcel.note(server, true);
                    terminal::out(&format!(
                        "{}{} is at {place}",
                        folder.display(),
                        parcel.record.header.marks()
                    ));
                    continue;
                }
                Some(Err(error)) => {
                    *is_up = !matches!(error, HttpError::Unreachable { .. });
                    terminal::err(
                        &Diagnostic::new(format!("{}: {error}", folder.display())).to_string(),
                    );
                }
                None => {}
            }
            is_whole = false;
        }
        *(if is_whole { &mut sent } else { &mut left }) += 1;
    }
    match (sent, left) {
        (0, 0) => terminal::out("No run is waiting to be sent."),
        (_, 0) => {}
        _ => terminal::err(&format!(
            "{left} of {} runs are not sent. They are kept, and `rimlab upload --pending` tries again.",
            sent + left
        )),
    }
    Ok((left > 0).into())
}

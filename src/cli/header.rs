//! What a run's journal begins with.

use base64::prelude::*;

use super::terminal::Terminal;
use crate::{
    bench::BenchFile,
    diagnostic::Diagnostic,
    formats::{self, digest},
    measure::Operator,
    report,
    run::{self, Header, Letterhead},
    script::Program,
};

/// The logo goes into every journal and report.
const MAX_LOGO_BYTES: usize = 2 << 20;

/// Who tests what, for the report.
#[derive(Default, clap::Args)]
pub struct Particulars {
    /// The unit under test [default: the transmitter's name in the bench file]
    #[arg(long, value_name = "NAME")]
    unit: Option<String>,
    /// The unit's serial number
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    serial: Option<String>,
    /// Who runs the test [default: the login name]
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    /// Where it is run [default: the bench file's station, or the computer's name]
    #[arg(long, value_name = "NAME")]
    station: Option<String>,
}

pub fn timestamp(time: &jiff::Zoned) -> String {
    time.strftime("%Y-%m-%dT%H:%M:%S%:z").to_string()
}

pub fn login_name() -> Option<String> {
    ["USER", "USERNAME"]
        .iter()
        .find_map(|name| std::env::var(name).ok())
}

fn logo(file: &BenchFile, name: &str) -> Result<String, Diagnostic> {
    let path = file.beside(name);
    let bytes = formats::read_bytes(&path)?;
    let encoded = BASE64_STANDARD.encode(&bytes);
    let checked = if bytes.len() > MAX_LOGO_BYTES {
        Err("it is too large".into())
    } else {
        report::check_logo(&encoded).map_err(|error| error.to_string())
    };
    checked.map(|()| encoded).map_err(|problem| {
        Diagnostic::new(format!(
            "{} cannot be the lab's logo: {problem}",
            path.display()
        ))
        .help("give a PNG, JPEG or SVG file of up to 2 MiB")
    })
}

/// The part that follows from the moment. The rest is `earlier`'s.
pub fn begun(earlier: Header, now: &jiff::Zoned) -> Header {
    let random = ring::rand::generate::<[u8; 8]>(&ring::rand::SystemRandom::new());
    Header {
        format: run::FORMAT,
        rimlab: env!("CARGO_PKG_VERSION").into(),
        id: digest::hex(&random.map_or(
            (now.timestamp().as_nanosecond() as u64).to_le_bytes(),
            |random| random.expose(),
        )),
        started: timestamp(now),
        directory: std::env::current_dir()
            .ok()
            .map(|directory| directory.display().to_string()),
        ..earlier
    }
}

/// Likewise, with the part that follows from the procedure.
pub fn renewed(earlier: Header, program: &Program, now: &jiff::Zoned) -> Header {
    let (title, description) = program.title_and_description();
    Header {
        procedure: program.name.clone(),
        title,
        description,
        bundled: program.is_bundled(),
        ..begun(earlier, now)
    }
}

pub fn new(
    given: &Particulars,
    program: &Program,
    file: &BenchFile,
    now: &jiff::Zoned,
) -> Result<Header, Diagnostic> {
    let (transmitter, lab) = (file.transmitter().ok(), file.lab());
    let header = Header {
        bench: file.name().into(),
        simulated: file.is_simulated(),
        unit: given.unit.clone().or_else(|| transmitter?.name.clone()),
        serial: given.serial.clone(),
        operator: given.operator.clone().or_else(login_name),
        station: given
            .station
            .clone()
            .or(lab.station)
            .or_else(crate::platform::computer_name),
        carrier_hz: transmitter.map(|transmitter| transmitter.frequency.0),
        power_dbm: transmitter.map(|transmitter| transmitter.power.0),
        has_operator: Terminal.is_present(),
        lab: Letterhead {
            name: lab.name,
            address: lab.address,
            logo: lab.logo.map(|name| logo(file, &name)).transpose()?,
        },
        uncertainty: file.budget().cloned(),
        monitored: true,
        bench_check: file.last_check().map_err(|error| {
            Diagnostic::new(format!("the last bench check is unknown: {error}"))
                .help("delete that file, and run `bench_check` again")
        })?,
        ..Header::default()
    };
    Ok(renewed(header, program, now))
}

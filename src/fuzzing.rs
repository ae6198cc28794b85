//! The parsers' entry points for `fuzz/` and for the seeded tests below. None may panic on any bytes,
//! and each asserts what must hold of whatever is accepted.

use std::time::Duration;

use crate::{
    analysis::{self, Options, fit},
    bench::BenchFile,
    formats::{Content, Hints, Text, level_table, loss_table, table_csv},
    instruments::{Encoding, Identity, joined, reply},
    link::{
        Address, Buffered, Cancel, LineFormat, LineLink, Link, LinkError, Pieces, Replay,
        StreamLink, Wait, hislip, vxi11,
    },
    report::{Format, Report},
    run::{JOURNAL, Record},
    units::{self, Unit},
};

/// As a level sweep and as a path's loss, in text or in a workbook.
pub fn tables(bytes: &[u8]) {
    let Ok(text) = Text::of_table("table", bytes.to_vec()) else {
        return;
    };
    let _ = table_csv::read(&text);
    for (hz, db) in loss_table::read(&text, &loss_table::Choice::default()).unwrap_or_default() {
        assert!(hz >= 0.0 && db >= 0.0);
    }
    let sweeps =
        level_table::read(&text, &level_table::Choice::default()).map(|table| table.sweeps);
    for sweep in sweeps.unwrap_or_default() {
        let sample = |&[x, y]: &[f64; 2]| fit::Sample {
            x,
            y,
            doubt: units::Doubt::default(),
        };
        let samples: Vec<fit::Sample> = sweep.points.iter().map(sample).collect();
        assert_eq!(
            fit::amplitude(&samples, &fit::AmplitudeOptions::default())
                .uses
                .len(),
            samples.len()
        );
        let _ = fit::compression(&samples);
    }
}

/// A site file, or a table of radios.
pub fn site(bytes: &[u8]) {
    let text = Text::decode("site", bytes.to_vec());
    let _ = crate::formats::site::read_table(&text.clone().into(), None, &mut Vec::new());
    let Ok(loaded) = crate::formats::site::parse(text) else {
        return;
    };
    for hit in loaded
        .site
        .study()
        .map(|study| study.hits)
        .unwrap_or_default()
    {
        assert!(hit.level_dbm.is_some() || hit.caveat.is_some());
        assert!(hit.level_dbm.is_none_or(f64::is_finite));
    }
}

pub fn files(bytes: &[u8]) {
    match Content::of_bytes("file", bytes.to_vec(), &Hints::default()) {
        Ok(Content::Export(export)) => {
            assert!(
                export.frequencies.is_sorted() && export.frequencies.len() == export.levels.len()
            );
            assert!(
                export
                    .peak()
                    .is_some_and(|(hz, level)| hz >= 0.0 && level.is_finite())
            );
            let _ = export.to_trace();
        }
        Ok(Content::Network(network)) => {
            assert!(network.frequencies.is_sorted());
            assert!(
                network
                    .db([network.ports, 1])
                    .is_ok_and(|db| db.len() == network.frequencies.len())
            );
            let _ = network.loss(Some([1, 2]));
        }
        Ok(Content::Diagram(diagram, ..)) => {
            assert!(diagram.f1().is_sorted() && diagram.columns().is_sorted());
            let _ = analysis::recognize(
                &diagram,
                &Options {
                    tuned_hz: Some(1e3),
                    max_order: 3,
                    ..Options::default()
                },
            );
        }
        Ok(Content::Trace(trace)) => assert!(trace.frequencies().is_sorted()),
        Err(error) => assert!(
            !crate::diagnostic::Diagnostic::from(error)
                .to_string()
                .is_empty()
        ),
    }
}

pub fn bench(bytes: &[u8]) {
    match BenchFile::parse(Text::decode("bench", bytes.to_vec())) {
        Ok(file) => assert!(
            file.entries().all(|(_, entry)| entry
                .loss()
                .extremes()
                .iter()
                .all(|db| db.is_finite()))
        ),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}

pub fn replies(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    assert!(reply::number(&text).ok().is_none_or(units::is_real));
    let _ = (
        reply::boolean(&text),
        reply::is_no_error(&text),
        Identity::parse(&text).in_full(),
    );
    assert_eq!(joined::split(bytes).join(&b';'), bytes);
    for encoding in [
        Encoding::Text,
        Encoding::F32BigEndian,
        Encoding::F64LittleEndian,
    ] {
        let values = reply::values(bytes, encoding).unwrap_or_default();
        assert!(
            values
                .into_iter()
                .all(|value| value.is_nan() || units::is_real(value))
        );
    }
}

pub fn quantities(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    for unit in [Unit::Hz, Unit::Dbm, Unit::Db, Unit::Second] {
        assert!(
            units::list::parse_list(&text, unit)
                .unwrap_or_default()
                .into_iter()
                .all(units::is_real)
        );
        if let Ok(value) = units::parse(&text, unit) {
            assert!(units::is_real(value) && !unit.format(value).is_empty());
        }
    }
    if let Ok(address) = text.parse::<Address>() {
        assert!(
            address
                .to_string()
                .parse::<Address>()
                .is_ok_and(|again| again.resource == address.resource)
        );
    }
}

fn pieces(bytes: &[u8], size: usize) -> Pieces {
    Pieces(bytes.chunks(size).map(<[u8]>::to_vec).collect())
}

/// The bytes as an instrument's side of each protocol. How they are cut into packets must not change a reply.
pub fn framing(bytes: &[u8]) {
    let wait = Wait::new(Duration::from_secs(600), &Cancel::default());
    let converse = |link: Result<Box<dyn Link>, LinkError>| {
        let Ok(mut link) = link else {
            return Vec::new();
        };
        std::iter::from_fn(|| link.send(b"?").and_then(|()| link.receive(&wait)).ok()).collect()
    };
    let [whole, cut] = [4096, 3].map(|size| {
        let socket = || Buffered::from(pieces(bytes, size));
        let vxi11 = vxi11::Client::create_link(socket(), "inst0", &wait)
            .and_then(|mut link| link.clear(&wait).map(|()| link));
        let hislip = hislip::Client::initialize(|| Ok(socket()), "hislip0", &wait);
        [
            converse(vxi11.map(|link| Box::new(link) as _)),
            converse(hislip.map(|link| Box::new(link) as _)),
        ]
    });
    assert_eq!(whole, cut);
    let [whole, cut] =
        [4096, 1].map(|size| StreamLink::new(pieces(bytes, size)).receive(&wait).ok());
    // A block that runs on can be told from a whole one only if what follows it has arrived.
    assert!(whole == cut || bytes.contains(&b'#'));
    let format = LineFormat {
        echo: true,
        acknowledgement: Some("OK".into()),
        ..LineFormat::default()
    };
    let mut terminal = LineLink::new(pieces(bytes, 3), format);
    while terminal
        .send(b"?")
        .and_then(|()| terminal.finish_command(&wait))
        .is_ok()
    {}
}

/// As a journal, through to its reports, and as recorded traffic.
pub fn journal(bytes: &[u8]) {
    let _ = Replay::read(bytes);
    let Ok(folder) = tempfile::tempdir() else {
        return;
    };
    let record = std::fs::write(folder.path().join(JOURNAL), bytes)
        .ok()
        .and_then(|()| Record::read(folder.path()).ok());
    if let Some(record) = record {
        let _ = [Format::Html, Format::Junit, Format::Csv]
            .map(|format| Report::rebuild(folder.path(), &record, format));
    }
}

#[cfg(test)]
mod tests {
    use std::{fs, path::Path};

    use rand::{Rng, SeedableRng, seq::IndexedRandom};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    const TROUBLE: [&str; 16] = [
        "",
        "0",
        "-1",
        "1e308",
        "-1e308",
        "1e-320",
        "nan",
        "99999999999999999999",
        "\n",
        ",",
        ";",
        "\"",
        "#",
        "\0",
        "µ",
        "[[",
    ];

    fn mutate(bytes: &mut Vec<u8>, random: &mut impl Rng) {
        let at = random.random_range(0..=bytes.len());
        let end = (at + random.random_range(0..40)).min(bytes.len());
        let digits = bytes[at..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit() || **byte == b'.')
            .count();
        let (range, new) = match random.random_range(0..8) {
            0 => (at..end, Vec::new()),
            1 => (at..at, bytes[at..end].to_vec()),
            2 => (at..end.min(at + 1), vec![random.random()]),
            3 => (at..bytes.len(), Vec::new()),
            _ => (
                at..at + digits,
                TROUBLE.choose(random).unwrap().as_bytes().to_vec(),
            ),
        };
        bytes.splice(range, new);
    }

    fn survives(parse: fn(&[u8]), folder: &str, rounds: u64) {
        let samples = fs::read_dir(
            Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("tests/samples")
                .join(folder),
        )
        .unwrap();
        for path in samples.map(|entry| entry.unwrap().path()) {
            let sample = fs::read(&path).unwrap();
            for seed in 0..rounds {
                let (mut bytes, mut random) =
                    (sample.clone(), Xoshiro256PlusPlus::seed_from_u64(seed));
                (0..seed % 4).for_each(|_| mutate(&mut bytes, &mut random));
                assert!(
                    std::panic::catch_unwind(|| parse(&bytes)).is_ok(),
                    "{}, seed {seed}",
                    path.display()
                );
            }
        }
    }

    #[test]
    fn damaged_data_files_are_refused_or_sound() {
        survives(files, "files", 400);
    }

    #[test]
    fn damaged_tables_are_refused_or_sound() {
        survives(tables, "tables", 300);
    }

    #[test]
    fn damaged_site_files_are_refused_or_sound() {
        survives(site, "site", 600);
    }

    #[test]
    fn damaged_bench_files_are_refused_or_sound() {
        survives(bench, "bench", 300);
    }

    #[test]
    fn damaged_replies_and_quantities_give_real_numbers_or_none() {
        survives(replies, "replies", 2000);
        survives(quantities, "quantities", 2000);
    }

    #[test]
    fn damaged_frames_give_the_same_replies_however_they_arrive() {
        survives(framing, "framing", 2000);
    }

    #[test]
    fn a_damaged_journal_is_refused_or_reported() {
        survives(journal, "journal", 40);
    }
}

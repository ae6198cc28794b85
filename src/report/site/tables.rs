//! A site's study for people: tables and the map.

use indexmap::IndexMap;

use super::{SiteReport, data::tenths_up};
use crate::{
    analysis::site::{
        Basis, Caveat, CouplingSource, Cure, Exposure, Hit, Outcome, Radio, Receiver, Remedy,
        Transmitter,
    },
    plot::{Grid, Shade},
    run::{Check, Table},
    units::{Frequency, Level, Ratio},
};

const NONE: &str = "–";
/// The data files have the others.
const MOST_ROWS: usize = 100;
/// The map gives no figure from this margin on.
const AMPLE_MARGIN_DB: f64 = 100.0;
const MOST_NAMED_RECEIVERS: usize = 3;

fn tenths(db: Option<f64>) -> String {
    db.map_or(NONE.into(), |db| format!("{db:.1}"))
}

fn megahertz(hz: f64) -> String {
    format!("{:.5}", hz / 1e6)
}

/// With a title that says so if there are more rows than it shows.
fn first_rows(
    title: &str,
    columns: &[&str],
    rows: impl ExactSizeIterator<Item = Vec<String>>,
) -> Table {
    let title = match rows.len() {
        count if count > MOST_ROWS => format!("{title}: the first {MOST_ROWS} of {count}"),
        _ => title.to_owned(),
    };
    Table::new(&title, columns, rows.take(MOST_ROWS))
}

impl SiteReport<'_> {
    /// The worst first.
    pub fn receivers(&self) -> Table {
        let mut checks = self.checks();
        checks.sort_by_key(|check| std::cmp::Reverse(check.verdict));
        let row = |check: Check| {
            let verdict = check.verdict.name().to_uppercase();
            let figures = [check.value_text(), check.limit_text(), check.margin_text()];
            [check.name]
                .into_iter()
                .chain(figures)
                .chain([verdict, check.reason.unwrap_or_default()])
                .collect()
        };
        let columns = ["Receiver", "Interference", "Limit", "Margin", "Verdict", ""];
        Table::new("", &columns, checks.into_iter().map(row))
    }

    pub fn hits(&self) -> Table {
        let with_level = self
            .study
            .hits
            .partition_point(|hit| hit.level_dbm.is_some());
        let row = |hit: &Hit| {
            let doubt = if hit.caveat.is_some() {
                ", inconclusive"
            } else {
                ""
            };
            vec![
                self.receiver_name(hit.receiver).into(),
                self.formula(hit),
                self.transmitter_name(hit.generated_in).into(),
                megahertz(hit.product.frequency_hz),
                tenths(hit.level_dbm),
                tenths(self.site.margin_db(hit)),
                format!("{}{doubt}", hit.basis.map_or(NONE, Basis::name)),
            ]
        };
        let columns = [
            "Receiver",
            "Product",
            "Generated in",
            "MHz",
            "Level, dBm",
            "Margin, dB",
            "Basis",
        ];
        first_rows(
            "Hits by margin",
            &columns,
            self.study.hits[..with_level].iter().map(row),
        )
    }

    /// The hits that no verdict can rest on, counted by what is missing.
    pub fn gaps(&self) -> Table {
        let mut groups: IndexMap<_, (&Hit, usize)> = IndexMap::new();
        for hit in self.study.hits.iter().filter(|hit| hit.caveat.is_some()) {
            let concerns_receiver = hit.caveat == Some(Caveat::NoPathToReceiver);
            let key = (
                hit.generated_in,
                hit.caveat,
                concerns_receiver.then_some(hit.receiver),
            );
            groups.entry(key).or_insert((hit, 0)).1 += 1;
        }
        let row = |&(hit, count): &(&Hit, usize)| {
            let example = format!(
                "{} on {}",
                self.formula(hit),
                self.receiver_name(hit.receiver)
            );
            vec![
                count.to_string(),
                example,
                self.remark(hit).unwrap_or_default(),
            ]
        };
        first_rows(
            "Hits that cannot be judged",
            &["Hits", "For example", "Reason"],
            groups.values().map(row),
        )
    }

    fn advice(&self, cure: &Cure) -> String {
        let own = self.transmitter_name(cure.generated_in);
        match cure.best {
            Remedy::Isolator => format!("an isolator at {own}"),
            Remedy::Cavity => format!("a cavity at {own}"),
            Remedy::LowPassFilter => format!("a low-pass filter at {own}"),
            Remedy::Spacing => {
                // Isolation grows by 20 dB a decade side by side, and by 40 dB stacked.
                let [side_by_side, stacked] =
                    [20.0, 40.0].map(|slope| 10_f64.powf(cure.missing_db / slope));
                format!("spacing: × {side_by_side:.1} side by side, or × {stacked:.1} stacked")
            }
        }
    }

    pub fn cures(&self) -> Table {
        let row = |cure: &Cure| {
            let mut receivers: Vec<&str> = cure
                .receivers
                .iter()
                .map(|&place| self.receiver_name(place))
                .collect();
            if receivers.len() > MOST_NAMED_RECEIVERS {
                receivers.splice(MOST_NAMED_RECEIVERS.., ["…"]);
            }
            vec![
                self.transmitter_name(cure.generated_in).into(),
                cure.interferer
                    .map_or("its harmonics", |place| self.transmitter_name(place))
                    .into(),
                receivers.join(", "),
                tenths(Some(tenths_up(cure.missing_db))),
                tenths(cure.isolator_db.map(tenths_up)),
                tenths(cure.cavity_db.map(tenths_up)),
                self.advice(cure),
            ]
        };
        let columns = [
            "Generated in",
            "Interferer",
            "Receivers",
            "Missing, dB",
            "Isolator, dB",
            "Cavity, dB",
            "Helps most",
        ];
        first_rows(
            "Missing isolation",
            &columns,
            self.study.cures.iter().map(row),
        )
    }

    /// What each receiver gets from each transmitter, transmitter by transmitter.
    fn cells(&self) -> Vec<(Shade, String)> {
        let receivers = &self.site.receivers;
        let mut exposures =
            vec![Exposure::default(); self.site.transmitters.len() * receivers.len()];
        for hit in &self.study.hits {
            exposures[usize::from(hit.generated_in) * receivers.len() + usize::from(hit.receiver)]
                .add(hit);
        }
        let cell = |(exposure, receiver): (&Exposure, &Receiver)| {
            let margin = exposure
                .level_dbm()
                .map(|dbm| match receiver.threshold_dbm - dbm {
                    db if db >= AMPLE_MARGIN_DB => format!("> {}", AMPLE_MARGIN_DB - 1.0),
                    db => format!("{:.0}", db.round() + 0.0),
                });
            match exposure.outcome(receiver.threshold_dbm) {
                _ if exposure.hits == 0 => (Shade::Empty, String::new()),
                Outcome::Clear => (Shade::Good, margin.unwrap_or_default()),
                Outcome::Inconclusive => (Shade::Doubtful, "?".into()),
                Outcome::Interfered => (Shade::Bad, margin.unwrap_or_default()),
            }
        };
        exposures
            .iter()
            .zip(receivers.iter().cycle())
            .map(cell)
            .collect()
    }

    pub fn map(&self) -> Grid {
        let legend = [
            (Shade::Bad, "over the threshold"),
            (Shade::Doubtful, "cannot be judged"),
            (Shade::Good, "under the threshold"),
            (Shade::Empty, "no product hits"),
        ];
        Grid {
            title: "Margin in dB, by the transmitter that generates the products".into(),
            rows: self
                .site
                .transmitters
                .iter()
                .map(|one| one.radio.name.clone())
                .collect(),
            columns: self
                .site
                .receivers
                .iter()
                .map(|one| one.radio.name.clone())
                .collect(),
            cells: self.cells(),
            legend: legend
                .map(|(shade, meaning)| (shade, meaning.to_owned()))
                .into(),
        }
    }

    pub fn transmitters(&self) -> Table {
        let row = |transmitter: &Transmitter| {
            let Transmitter { radio, survey, .. } = transmitter;
            let figures = [
                survey
                    .as_ref()
                    .map(|survey| format!("survey at {}", Frequency(survey.model.carrier_hz))),
                transmitter
                    .turn_around_loss_db
                    .map(|db| format!("turn-around loss {}", Ratio(db))),
                transmitter
                    .other_products_loss_db
                    .map(|db| format!("other products {}", Ratio(db))),
                transmitter
                    .harmonic_suppression_db
                    .map(|db| format!("harmonics {}", Ratio(db))),
            ];
            vec![
                radio.name.clone(),
                megahertz(radio.frequency_hz),
                Level(transmitter.power_dbm).to_string(),
                Frequency(radio.bandwidth_hz).to_string(),
                tenths(Some(transmitter.isolator_db).filter(|&db| db > 0.0)),
                figures.into_iter().flatten().collect::<Vec<_>>().join("; "),
            ]
        };
        let columns = [
            "Transmitter",
            "MHz",
            "Power",
            "Bandwidth",
            "Isolator, dB",
            "Levels from",
        ];
        Table::new(
            "Transmitters",
            &columns,
            self.site.transmitters.iter().map(row),
        )
    }

    fn path_row(&self, from: &Radio, to: &Radio, hz: f64) -> Vec<String> {
        let (source, loss_db) = self.site.couplings.between(from, to, [hz; 2]).unzip();
        let source = match source {
            Some(CouplingSource::Stated) => "stated",
            Some(CouplingSource::SameAntenna) => "same antenna",
            Some(CouplingSource::Mast) => "the mast's file",
            Some(CouplingSource::Positions) => "positions",
            Some(CouplingSource::Default) => "the default",
            None => "not given",
        };
        let whole_db = self.site.path_loss_db(from, to, [hz; 2]);
        vec![
            from.name.clone(),
            to.name.clone(),
            megahertz(hz),
            tenths(loss_db.flatten()),
            source.into(),
            tenths(whole_db),
        ]
    }

    /// The paths of the hits, with those of the worst hits first.
    pub fn paths(&self) -> Table {
        let radio = |place: u16| &self.site.transmitters[usize::from(place)].radio;
        let mut paths: IndexMap<(&str, &str), Vec<String>> = IndexMap::new();
        for hit in self.study.hits.iter().take(MOST_ROWS) {
            let own = radio(hit.generated_in);
            let others = hit
                .product
                .terms()
                .iter()
                .filter(|term| term.transmitter != hit.generated_in);
            let inwards = others
                .map(|term| radio(term.transmitter))
                .map(|other| (other, own, other.frequency_hz));
            let receiver = &self.site.receivers[usize::from(hit.receiver)].radio;
            for (from, to, hz) in inwards.chain([(own, receiver, receiver.frequency_hz)]) {
                paths
                    .entry((&from.name, &to.name))
                    .or_insert_with(|| self.path_row(from, to, hz));
            }
        }
        let columns = [
            "From",
            "To",
            "MHz",
            "Coupling, dB",
            "Coupling from",
            "Port to port, dB",
        ];
        first_rows("Paths of the worst hits", &columns, paths.into_values())
    }

    /// Neighbouring free channels are joined in a row.
    pub fn free_channels(&self) -> Option<Table> {
        let (new, found) = (
            self.site.new_transmitter.as_ref()?,
            self.study.free_channels.as_ref()?,
        );
        let blocks: Vec<&[f64]> = found
            .free_hz
            .chunk_by(|low, high| high - low < 1.5 * new.step_hz)
            .collect();
        let row = |block: &[f64]| {
            vec![
                megahertz(block[0]),
                megahertz(block[block.len() - 1]),
                block.len().to_string(),
            ]
        };
        let title = format!("Free channels for {}", new.transmitter.radio.name);
        Some(first_rows(
            &title,
            &["From, MHz", "To, MHz", "Channels"],
            blocks.into_iter().map(row),
        ))
    }
}

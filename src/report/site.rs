//! What a site's study says, the same for the terminal, the report, scripts and data files.

mod data;
mod tables;

pub use data::CSV_COLUMNS;

use crate::{
    analysis::site::{Caveat, Exposure, Hit, Outcome, Receiver, Remedy, Site, Study},
    run::{Check, Item, Table, Verdict},
    units::{Doubt, Unit},
};

const MOST_NAMED: usize = 8;

pub struct SiteReport<'a> {
    pub site: &'a Site,
    pub study: &'a Study,
}

fn verdict_of(outcome: Outcome) -> Verdict {
    match outcome {
        Outcome::Clear => Verdict::Pass,
        Outcome::Inconclusive => Verdict::Inconclusive,
        Outcome::Interfered => Verdict::Fail,
    }
}

fn remedy_name(remedy: Remedy) -> &'static str {
    match remedy {
        Remedy::Isolator => "isolator",
        Remedy::Cavity => "cavity",
        Remedy::Spacing => "spacing",
        Remedy::LowPassFilter => "low_pass_filter",
    }
}

/// The receiver's summed interference, against its threshold.
fn check_of(receiver: &Receiver, exposure: &Exposure, max_order: u32) -> Check {
    let reason = match (exposure.hits, exposure.unsupported_hits) {
        (0, _) => format!("no product up to order {max_order} hits it"),
        (1, 0) => "1 hit".to_owned(),
        (hits, 0) => format!("the sum of {hits} hits"),
        (hits, unsupported) => format!("{unsupported} of {hits} hits cannot be judged"),
    };
    let verdict = verdict_of(exposure.outcome(receiver.threshold_dbm));
    let is_incomplete = exposure.unsupported_hits > 0 && exposure.level_dbm().is_some();
    Check {
        value: exposure
            .level_dbm()
            .map(|dbm| (dbm * 100.0).round() / 100.0)
            .into(),
        unit: Some(Unit::Dbm),
        max: Some(receiver.threshold_dbm),
        doubt: Doubt {
            lower_bound: is_incomplete,
            ..Doubt::default()
        },
        ..Check::declared(&receiver.radio.name, verdict, &reason)
    }
}

impl<'a> SiteReport<'a> {
    fn transmitter_name(&self, place: u16) -> &'a str {
        &self.site.transmitters[usize::from(place)].radio.name
    }

    fn receiver_name(&self, place: u16) -> &'a str {
        &self.site.receivers[usize::from(place)].radio.name
    }

    pub fn verdict(&self) -> Verdict {
        verdict_of(self.study.outcome)
    }

    /// Of this hit alone. Its receiver may still fail by the sum.
    fn hit_verdict(&self, hit: &Hit) -> Verdict {
        let mut alone = Exposure::default();
        alone.add(hit);
        verdict_of(alone.outcome(self.site.receivers[usize::from(hit.receiver)].threshold_dbm))
    }

    /// As in `2·A − B`.
    pub fn formula(&self, hit: &Hit) -> String {
        let mut terms = hit.product.terms().to_vec();
        terms.sort_by_key(|term| -term.multiple);
        let mut formula = String::new();
        for term in terms {
            if !formula.is_empty() {
                formula += if term.multiple < 0 { " − " } else { " + " };
            }
            if term.count() > 1 {
                formula.push_str(&format!("{}·", term.count()));
            }
            formula += self.transmitter_name(term.transmitter);
        }
        formula
    }

    /// Why a hit cannot be judged, and what would help.
    fn remark(&self, hit: &Hit) -> Option<String> {
        let own = self.transmitter_name(hit.generated_in);
        let has_model = self.site.transmitters[usize::from(hit.generated_in)]
            .survey
            .is_some();
        let no_path = |from: &str, to: &str| {
            format!(
                "the path from {from} to {to} has no coupling, or a table of its filters or couplings does not cover the whole signal"
            )
        };
        Some(match hit.caveat? {
            Caveat::NoThirdOrderFigure if has_model => format!(
                "the survey of {own} has no such product at this power and in this band: give a `turn_around_loss`"
            ),
            Caveat::NoThirdOrderFigure => {
                format!("{own} needs a `model`, a `turn_around_loss` or an `attenuation`")
            }
            Caveat::NoOtherFigure => {
                format!("{own} needs an `other_products_loss`, or a model with this product")
            }
            Caveat::NoHarmonicFigure => format!("{own} needs a `harmonic_suppression`"),
            Caveat::InvalidSurvey => format!("the survey of {own} did not pass: repeat it"),
            Caveat::NearerOffset => format!(
                "the survey of {own} did not measure so near the carrier: give an `attenuation` from `en300086`"
            ),
            Caveat::AboveMeasuredLevels => {
                format!("the interferer is stronger than any in the survey of {own}")
            }
            Caveat::OtherOffset => {
                format!("the survey of {own} did not measure this product at this offset")
            }
            Caveat::OtherPower => format!("the survey of {own} was made at another carrier power"),
            Caveat::OtherBand => format!("the survey of {own} was made in another band"),
            Caveat::NoPathFrom(other) => no_path(self.transmitter_name(other), own),
            Caveat::NoPathToReceiver => no_path(own, self.receiver_name(hit.receiver)),
        })
    }

    /// One for each receiver.
    pub fn checks(&self) -> Vec<Check> {
        let pairs = self.site.receivers.iter().zip(&self.study.exposures);
        pairs
            .map(|(receiver, exposure)| check_of(receiver, exposure, self.site.max_order))
            .collect()
    }

    /// What was found, in a few sentences.
    pub fn findings(&self) -> Vec<String> {
        let checks = self.checks();
        let mut sentences = Vec::new();
        let groups = [
            (Verdict::Fail, "Over the threshold"),
            (Verdict::Inconclusive, "Cannot be judged"),
            (Verdict::Pass, "Clear"),
        ];
        for (verdict, words) in groups {
            let own = checks.iter().filter(|check| check.verdict == verdict);
            let mut names: Vec<&str> = own.map(|check| check.name.as_str()).collect();
            let count = names.len();
            if count > MOST_NAMED {
                names.splice(MOST_NAMED.., ["…"]);
            }
            if count > 0 {
                sentences.push(format!(
                    "{words}: {count} of {} receivers ({}).",
                    checks.len(),
                    names.join(", ")
                ));
            }
        }
        let worst = self.study.hits.iter().find(|hit| hit.caveat.is_none());
        if let Some((hit, margin_db)) = worst.and_then(|hit| Some((hit, self.site.margin_db(hit)?)))
        {
            sentences.push(format!(
                "The worst product that can be judged is {}, generated in {}. By itself it is {:.1} dB {} the threshold of {}.",
                self.formula(hit),
                self.transmitter_name(hit.generated_in),
                margin_db.abs(),
                if margin_db < 0.0 { "over" } else { "under" },
                self.receiver_name(hit.receiver)
            ));
        }
        if let Some((new, found)) = self
            .site
            .new_transmitter
            .as_ref()
            .zip(self.study.free_channels.as_ref())
        {
            sentences.push(format!(
                "{} would do no harm on {} of {} channels. Harmful or in use: {}. Cannot be judged: {}.",
                new.transmitter.radio.name,
                found.free_hz.len(),
                new.channels,
                found.harmful,
                found.inconclusive
            ));
        }
        sentences
    }

    /// The tables that answer the question. None is empty.
    pub fn answer(&self) -> Vec<Table> {
        let tables = [self.cures(), self.hits(), self.gaps()]
            .into_iter()
            .chain(self.free_channels());
        tables.filter(|table| !table.rows.is_empty()).collect()
    }

    /// The body of a report.
    pub fn items(&self) -> Vec<Item> {
        let inputs = [self.transmitters(), self.paths()]
            .into_iter()
            .filter(|table| !table.rows.is_empty());
        let mut items = self
            .findings()
            .into_iter()
            .map(Item::Finding)
            .collect::<Vec<_>>();
        items.push(Item::Grid(self.map()));
        items.extend(self.answer().into_iter().map(Item::Table));
        items.push(Item::Section("What the figures rest on".into()));
        items.push(Item::Note(format!(
            "All transmitters are taken as on at once. Harmonics, and products of two and three transmitters, are counted up to order {}. Products of a receiver's own mixer or of corroded metal are not, and neither are transmitter noise and blocking.",
            self.site.max_order
        )));
        items.extend(inputs.map(Item::Table));
        items
    }
}

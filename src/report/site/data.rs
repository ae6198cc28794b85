//! A site's study for programs: JSON and CSV.

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Value, json};

use super::SiteReport;
use crate::{
    analysis::site::{Basis, Cure, Hit},
    run::{FORMAT, Verdict},
};

pub const CSV_COLUMNS: [&str; 12] = [
    "receiver",
    "generated_in",
    "formula",
    "order",
    "frequency_hz",
    "width_hz",
    "share_db",
    "level_dbm",
    "margin_db",
    "basis",
    "verdict",
    "remark",
];

#[derive(Serialize)]
pub struct HitData<'a> {
    pub receiver: &'a str,
    pub generated_in: &'a str,
    pub terms: IndexMap<&'a str, i8>,
    pub order: u32,
    pub frequency_hz: f64,
    pub width_hz: f64,
    pub share_db: f64,
    pub level_dbm: Option<f64>,
    pub margin_db: Option<f64>,
    pub basis: Option<&'static str>,
    pub verdict: Verdict,
    pub remark: Option<String>,
}

fn hundredths(db: f64) -> f64 {
    (db * 100.0).round() / 100.0 + 0.0
}

/// Isolation is rounded up, so that the figure is enough.
pub(super) fn tenths_up(db: f64) -> f64 {
    (db * 10.0 - 1e-6).ceil() / 10.0
}

impl<'a> SiteReport<'a> {
    pub fn hit_data(&self, hit: &Hit) -> HitData<'a> {
        let terms = hit.product.terms().iter();
        HitData {
            receiver: self.receiver_name(hit.receiver),
            generated_in: self.transmitter_name(hit.generated_in),
            terms: terms
                .map(|term| (self.transmitter_name(term.transmitter), term.multiple))
                .collect(),
            order: hit.product.order(),
            frequency_hz: hit.product.frequency_hz.round(),
            width_hz: self.site.full_width_hz(&hit.product),
            share_db: hundredths(hit.share_db.into()),
            level_dbm: hit.level_dbm.map(hundredths),
            margin_db: self.site.margin_db(hit).map(hundredths),
            basis: hit.basis.map(Basis::name),
            verdict: self.hit_verdict(hit),
            remark: self.remark(hit),
        }
    }

    pub fn csv_row(&self, hit: &Hit) -> Vec<String> {
        let data = self.hit_data(hit);
        let optional =
            |number: Option<f64>| number.map(|number| number.to_string()).unwrap_or_default();
        vec![
            data.receiver.into(),
            data.generated_in.into(),
            self.formula(hit),
            data.order.to_string(),
            data.frequency_hz.to_string(),
            data.width_hz.to_string(),
            data.share_db.to_string(),
            optional(data.level_dbm),
            optional(data.margin_db),
            data.basis.unwrap_or_default().into(),
            data.verdict.name().into(),
            data.remark.unwrap_or_default(),
        ]
    }

    fn cure_data(&self, cure: &Cure) -> Value {
        json!({
            "generated_in": self.transmitter_name(cure.generated_in),
            "interferer": cure.interferer.map(|place| self.transmitter_name(place)),
            "receivers": cure.receivers.iter().map(|&place| self.receiver_name(place)).collect::<Vec<_>>(),
            "missing_db": tenths_up(cure.missing_db),
            "isolator_db": cure.isolator_db.map(tenths_up),
            "cavity_db": cure.cavity_db.map(tenths_up),
            "best": super::remedy_name(cure.best),
        })
    }

    /// All but the hits, of which there may be too many to hold as JSON.
    pub fn overview_data(&self) -> Value {
        let receivers = self.site.receivers.iter().zip(&self.study.exposures).map(|(receiver, exposure)| {
            json!({
                "name": receiver.radio.name,
                "threshold_dbm": receiver.threshold_dbm,
                "hits": exposure.hits,
                "unsupported_hits": exposure.unsupported_hits,
                "level_dbm": exposure.level_dbm().map(hundredths),
                "margin_db": exposure.level_dbm().map(|dbm| hundredths(receiver.threshold_dbm - dbm)),
                "verdict": super::verdict_of(exposure.outcome(receiver.threshold_dbm)),
            })
        });
        json!({
            "format": FORMAT,
            "verdict": self.verdict(),
            "simulated": self.site.is_simulated(),
            "receivers": receivers.collect::<Vec<_>>(),
            "cures": self.study.cures.iter().map(|cure| self.cure_data(cure)).collect::<Vec<_>>(),
            "free_frequencies_hz": self.study.free_channels.as_ref().map(|found| &found.free_hz),
        })
    }
}

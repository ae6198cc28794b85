//! Predictions for a shared site.

use rhai::{Array, Map, plugin::*};

use super::fitting::map;
use crate::{
    analysis::site::{Exposure, Hit, Receiver},
    formats,
    report::site::SiteReport,
    script::{
        errors::{OrFail, Outcome, refuse},
        host::host,
        values,
    },
    units::{Doubt, Quantity, Unit},
};

const MOST_HITS: usize = 1000;
/// Stands for no interference at all, so that a check of a receiver that nothing hits can pass.
const NOTHING_DBM: f64 = -300.0;

fn receiver(receiver: &Receiver, exposure: &Exposure) -> Dynamic {
    let is_incomplete = exposure.unsupported_hits > 0;
    let doubt = Doubt {
        lower_bound: is_incomplete,
        ..Doubt::default()
    };
    let level = Quantity::new(exposure.level_dbm().unwrap_or(NOTHING_DBM), Unit::Dbm);
    Dynamic::from(map([
        ("name", receiver.radio.name.clone().into()),
        ("level", Dynamic::from(level.with_doubt(doubt))),
        (
            "threshold",
            values::dynamic(receiver.threshold_dbm, Unit::Dbm),
        ),
    ]))
}

fn hit(report: &SiteReport, hit: &Hit) -> Dynamic {
    let data = report.hit_data(hit);
    let is_doubtful = hit.caveat.is_some();
    let doubt = Doubt {
        upper_bound: is_doubtful,
        lower_bound: is_doubtful,
        suspect: false,
    };
    let doubted = |value: Option<f64>, unit| {
        value.map_or(Dynamic::UNIT, |value| {
            Dynamic::from(Quantity::new(value, unit).with_doubt(doubt))
        })
    };
    Dynamic::from(map([
        ("receiver", data.receiver.into()),
        ("generated_in", data.generated_in.into()),
        ("formula", report.formula(hit).into()),
        ("order", i64::from(data.order).into()),
        ("frequency", values::dynamic(data.frequency_hz, Unit::Hz)),
        ("level", doubted(data.level_dbm, Unit::Dbm)),
        ("margin", doubted(data.margin_db, Unit::Db)),
        ("basis", data.basis.map_or(Dynamic::UNIT, Dynamic::from)),
    ]))
}

#[export_module]
pub mod api {
    /// Studies a [site file](site.md), whose path is relative to the script, and puts the tables and the map
    /// into the report. It makes no check.
    ///
    /// | Field | Holds |
    /// |---|---|
    /// | `receivers` | each with `name`, `threshold` and the summed `level`. That is a lower bound if a hit cannot be judged, and -300 dBm if no hit has a level |
    /// | `hits` | the worst 1000, each with `receiver`, `generated_in`, `formula`, `order`, `frequency`, `level`, `margin` and `basis` |
    /// | `free_frequencies` | those for the file's `new_transmitter` |
    ///
    /// ```rhai
    /// for receiver in predict_site("site.yaml").receivers {
    ///     check(receiver.name, receiver.level, #{ max: receiver.threshold });
    /// }
    /// ```
    #[rhai_fn(return_raw)]
    pub fn predict_site(ctx: NativeCallContext, path: &str) -> Outcome<Map> {
        let host = host(&ctx)?;
        let path = host
            .program
            .source(ctx.call_source())
            .beside(path)
            .or_fail()?;
        let loaded = formats::site::read(&path).or_fail()?;
        let (site, study) = (&loaded.site, &loaded.site.study().or_else(refuse)?);
        for warning in &loaded.warnings {
            tracing::warn!("{warning}");
        }
        if site.is_simulated() {
            tracing::warn!("{} takes levels from a SIMULATED survey", path.display());
        }
        let report = SiteReport { site, study };
        for item in report.items() {
            host.show(item)?;
        }
        let receivers = site.receivers.iter().zip(&study.exposures);
        let receivers: Array = receivers
            .map(|(one, exposure)| receiver(one, exposure))
            .collect();
        let hits: Array = study
            .hits
            .iter()
            .take(MOST_HITS)
            .map(|one| hit(&report, one))
            .collect();
        let free_hz = study
            .free_channels
            .as_ref()
            .map_or(&[][..], |found| &found.free_hz);
        Ok(map([
            ("receivers", receivers.into()),
            ("hits", hits.into()),
            ("free_frequencies", values::array(free_hz, Unit::Hz).into()),
        ]))
    }
}

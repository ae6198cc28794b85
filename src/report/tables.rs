//! A recognition as tables, the same for the terminal, the report and CSV.

use crate::{
    data::{Component, Kind, Recognition, Spot},
    run::Table,
    units::{Frequency, Level},
};

fn coefficient_names(found: &Recognition) -> Vec<String> {
    let z2 = found.tuned_hz.map(|_| 2);
    [1].into_iter()
        .chain(z2)
        .chain(3..4 + found.spurs_hz.len())
        .map(|index| format!("z{index}"))
        .collect()
}

fn coefficients(found: &Recognition, component: &Component) -> Vec<String> {
    let interferers = [component.z1]
        .into_iter()
        .chain(found.tuned_hz.map(|_| component.z2))
        .map(|z| z.to_string());
    let own = [&component.z3].into_iter().chain(&component.z_spurs);
    interferers
        .chain(own.map(|z| {
            if component.kind == Kind::Unexplained {
                "–".into()
            } else {
                z.to_string()
            }
        }))
        .collect()
}

fn remark(component: &Component) -> String {
    let twins = component
        .alternatives
        .iter()
        .map(|twin| format!("or {}", twin.formula(component.z1, component.z2)));
    let order = component
        .fits_order
        .map(|order| format!("fits order {order}"));
    let more = if component.peak_is_lower_bound {
        " or more"
    } else {
        ""
    };
    let peak = (component.peak().value >= component.level_dbm + 1.0 || !more.is_empty())
        .then(|| format!("up to {:.1} dBm{more}", component.peak().value));
    let width = component.bandwidth_hz.map(|hz| {
        let step = 10_f64.powf(hz.log10().floor() - 1.0);
        format!("{} wide", Frequency((hz / step).round() * step))
    });
    width
        .into_iter()
        .chain(peak)
        .chain(order)
        .chain(twins.take(2))
        .collect::<Vec<_>>()
        .join("; ")
}

/// In the form of the paper's Table I. The rows are the components, in order.
pub fn lines(found: &Recognition) -> Table {
    let before = ["Type of component", "No", "Order"].map(String::from);
    let after = ["Frequency", "Level, dBm", "SNR, dB", "Remark"].map(String::from);
    let row = |(number, component): (usize, &Component)| {
        let kind = match component.kind {
            Kind::TestSignal => "Test signal",
            Kind::Fundamental => "Fundamental",
            Kind::Spurious => "Spurious",
            Kind::Harmonic => "Harmonic",
            Kind::Intermodulation => "Intermodulation",
            Kind::Unexplained => "Unexplained",
        };
        let after = [
            component.formula(),
            format!("{:.1}", component.level_dbm),
            component.snr_db.map_or("–".into(), |db| format!("{db:.1}")),
            remark(component),
        ];
        [kind.to_owned(), number.to_string(), component.order_label()]
            .into_iter()
            .chain(coefficients(found, component))
            .chain(after)
            .collect()
    };
    let columns = before
        .into_iter()
        .chain(coefficient_names(found))
        .chain(after)
        .collect();
    Table {
        title: String::new(),
        columns,
        rows: (1..).zip(&found.components).map(row).collect(),
    }
}

/// With plain numbers, for a spreadsheet.
pub fn lines_as_data(found: &Recognition) -> Table {
    let row = |(number, c): (usize, &Component)| {
        let optional = [
            c.order.map(|order| order.to_string()),
            c.branch.map(|branch| format!("{branch:?}")),
        ]
        .map(Option::unwrap_or_default);
        let numbers = [
            Some(c.offset_hz),
            Some(c.level_dbm),
            Some(c.peak_dbm),
            c.snr_db,
        ];
        let numbers =
            numbers.map(|number| number.map(|number| number.to_string()).unwrap_or_default());
        [number.to_string(), c.kind.name().to_owned()]
            .into_iter()
            .chain(optional)
            .chain(coefficients(found, c))
            .chain(numbers)
            .collect()
    };
    let before = ["no", "kind", "order", "branch"].map(String::from);
    let after = ["offset_hz", "level_dbm", "peak_dbm", "snr_db"].map(String::from);
    let columns = before
        .into_iter()
        .chain(coefficient_names(found))
        .chain(after)
        .collect();
    Table {
        title: String::new(),
        columns,
        rows: (1..).zip(&found.components).map(row).collect(),
    }
}

pub fn anomalies(found: &Recognition) -> Table {
    let range = |[low, high]: [f64; 2]| format!("{} to {}", Frequency(low), Frequency(high));
    let rows = (1..)
        .zip(&found.anomalies)
        .map(|(number, anomaly): (usize, _)| {
            let capture = anomaly
                .capture_hz
                .map(|hz| format!("captured for f1 from {}", range(hz)))
                .or(anomaly
                    .comes_and_goes
                    .then(|| "comes and goes at one frequency: a signal from outside?".into()))
                .unwrap_or_default();
            vec![
                format!("A{number}"),
                anomaly.kind.name().into(),
                range(anomaly.f1_hz),
                range(anomaly.fr_hz),
                format!("{:.1}", anomaly.level_dbm),
                capture,
            ]
        });
    let across = if found.tuned_hz.is_some() { "f2" } else { "fr" };
    let columns = ["No", "Effect", "f1", across, "Level, dBm", "Remark"]
        .map(String::from)
        .into();
    Table {
        title: "Effects that are not straight lines".into(),
        columns,
        rows: rows.collect(),
    }
}

/// The emissions that the coefficients refer to, such as `ft = 2 GHz, fs1 = 1.97 GHz`.
pub fn emissions(found: &Recognition) -> String {
    let carrier = found.carrier_hz.map_or("no carrier found".into(), |hz| {
        format!("ft = {}", Frequency(hz))
    });
    let spurs = (1..)
        .zip(&found.spurs_hz)
        .map(|(k, &hz): (usize, _)| format!("fs{k} = {}", Frequency(hz)));
    let tuned = found.tuned_hz.map(|hz| format!("fr = {}", Frequency(hz)));
    let noise = found
        .noise_dbm
        .map(|dbm| format!("noise {}", Level((dbm * 10.0).round() / 10.0)));
    let strays = found
        .stray_peaks
        .map(|count| format!("{count} of the peaks on no line"));
    let is_outlined = |spot: &&Spot| {
        found
            .anomalies
            .iter()
            .any(|near| (near.f1_hz[0]..=near.f1_hz[1]).contains(&spot.f1_hz))
    };
    let spot = found
        .spots
        .iter()
        .filter(|spot| !is_outlined(spot))
        .max_by(|a, b| a.level_dbm.total_cmp(&b.level_dbm));
    let spot = spot.map(|spot| {
        format!(
            "on no line up to {}, at f1 = {}",
            Level(spot.level_dbm),
            Frequency(spot.f1_hz)
        )
    });
    [carrier]
        .into_iter()
        .chain(spurs)
        .chain(tuned)
        .chain(noise)
        .chain(strays)
        .chain(spot)
        .collect::<Vec<_>>()
        .join(", ")
}

//! The synthetic reference diagrams in `../shared/data`, which come from a model that shares no code with rimlab.

use std::path::{Path, PathBuf};

use rimlab::{
    analysis::{Options, recognize},
    data::{Component, Recognition},
    formats::{Hints, read_diagram},
};
use serde_json::Value;

use crate::anomalies::overlap;

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../shared/data")
        .join(name)
}

/// Every `clear` line is found at its level, and no line that is not listed.
fn judge(name: &str, with_hints: bool) -> Recognition {
    let name = format!("diagrams/{name}.csv");
    let expected: Value =
        serde_json::from_slice(&std::fs::read(data("expected.json")).unwrap()).unwrap();
    let expected = &expected[&name];
    let number = |value: &Value| value.as_f64().unwrap();
    let list = |key: &str| expected[key].as_array().unwrap();
    let mut options = Options {
        tuned_hz: expected["tuned_hz"].as_f64(),
        ..Options::default()
    };
    if with_hints {
        options.carrier = Some(number(&expected["carrier_hz"]).into());
        options.spurs = list("spurs_hz")
            .iter()
            .map(|hz| number(hz).into())
            .collect();
    }
    let found = recognize(
        &read_diagram(&data(&name), &Hints::default()).unwrap().0,
        &options,
    )
    .unwrap();
    let rbw = number(&expected["rbw_hz"]);
    let same = |line: &Value, found: &Component| {
        line["z1"] == found.z1
            && line["z2"] == found.z2
            && (number(&line["offset_hz"]) - found.offset_hz).abs() < rbw / 2.0
    };
    for line in list("lines").iter().filter(|line| line["clear"] == true) {
        let component = found
            .components
            .iter()
            .find(|c| same(line, c))
            .unwrap_or_else(|| panic!("{name}: missed {line}"));
        assert!(
            (component.level_dbm - number(&line["level_dbm"])).abs() < 1.0,
            "{name}: {line} as {component:?}"
        );
    }
    for component in &found.components {
        assert!(
            list("lines").iter().any(|line| same(line, component)),
            "{name}: false {component:?}"
        );
    }
    assert_eq!(
        found.anomalies.len(),
        list("anomalies").len(),
        "{name}: {:?}",
        found.anomalies
    );
    for (anomaly, listed) in found.anomalies.iter().zip(list("anomalies")) {
        let range = |key: &str| [0, 1].map(|end| number(&listed[key][end]));
        assert!(
            listed["kind"] == anomaly.kind.name()
                && overlap(anomaly, range("f1_hz"), range("fr_hz")) > 0.8,
            "{name}: {anomaly:?}"
        );
    }
    assert!(
        (found.carrier_hz.unwrap() - number(&expected["carrier_hz"])).abs() < rbw / 10.0,
        "{name}: {found:?}"
    );
    found
}

#[test]
#[ignore = "needs the reference data"]
fn table_one_gives_exactly_the_papers_table() {
    let found = judge("table_one", false);
    let rows: Vec<String> = found
        .components
        .iter()
        .map(|c| format!("{} {} {} {:?}", c.order_label(), c.z1, c.z3, c.z_spurs))
        .collect();
    assert_eq!(
        rows,
        include_str!("../table_one.txt").lines().collect::<Vec<_>>()
    );
}

#[test]
#[ignore = "needs the reference data"]
fn every_diagram_gives_its_clear_lines_and_no_false_one_with_or_without_hints() {
    for name in [
        "noisy",
        "faint",
        "curve",
        "noise_area",
        "zone_0",
        "zone_2",
        "two_tone",
    ] {
        judge(name, true);
        judge(name, false);
    }
    assert_eq!(judge("noisy", false).spurs_hz.len(), 2);
}

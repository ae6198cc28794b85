//! Files of several sweeps, numbered traces, time axes, and impedances.

use serde_json::{Value, json};

use crate::{
    files::sample,
    lab::{Lab, Outcome, assert_near},
};

fn inspect(content: &str, options: &[&str]) -> Outcome {
    let lab = Lab::new();
    lab.write("saved", content);
    lab.rimlab(&[&["inspect", "saved", "--json"], options].concat())
}

fn figures(content: &str, options: &[&str], keys: &[&str]) -> Value {
    let found: Value = serde_json::from_str(&inspect(content, options).ends(0).stdout).unwrap();
    keys.iter().map(|key| found[key].clone()).collect()
}

#[test]
fn a_log_of_sweeps_is_a_series_of_traces_of_which_the_first_is_the_default() {
    let keys = ["sweeps", "points", "first_hz", "peak_hz", "peak_level"];
    let cases = [
        ("rtl_power.csv", "1", json!([2, 4, 144e6, 145e6, -20.5])),
        ("rtl_power.csv", "2", json!([2, 4, 144e6, 144.5e6, -22.5])),
        (
            "hackrf_sweep.csv",
            "1",
            json!([1, 6, 901.25e6, 908.75e6, -20.5]),
        ),
        ("rf_explorer.csv", "1", json!([2, 3, 433e6, 433.5e6, -20.5])),
        ("rf_explorer.csv", "2", json!([2, 3, 433e6, 433e6, -22.5])),
    ];
    for (name, sweep, expected) in cases {
        let options = if sweep == "1" {
            &[][..]
        } else {
            &["--trace", sweep]
        };
        assert_eq!(figures(&sample(name), options, &keys), expected, "{name}");
    }
}

#[test]
fn a_blank_trace_keeps_its_number() {
    let trace = |number: u8| format!("TRACE {number}:\nValues;2;\n1e6;{number}0;\n2e6;5;\n");
    let file = format!(
        "Type;FSV;\nx-Unit;Hz;\ny-Unit;dBm;\n{}TRACE 2:\nTrace Mode;BLANK;\n{}",
        trace(1),
        trace(3)
    );
    assert_eq!(
        figures(&file, &["--trace", "3"], &["peak_level"]),
        json!([30.0])
    );
    inspect(&file, &["--trace", "2"])
        .ends(2)
        .says("trace 2 is blank");
}

#[test]
fn a_time_axis_is_never_a_frequency_axis() {
    for header in [
        "Zeit (us),Pegel (dBm)",
        "t/ms,P",
        "Время,Уровень",
        "Χρόνος (δευτ),dBm",
        "time,i\n-------",
    ] {
        inspect(&format!("{header}\n0,-61\n2.5,-12\n5,-60\n"), &[])
            .ends(2)
            .says("zero-span");
    }
    inspect("0,-61\n0.001,-12\n0.002,-60\n", &[])
        .ends(2)
        .says("--frequency-unit");
}

#[test]
fn impedances_and_admittances_give_the_scattering_parameters_of_their_circuit() {
    // A resistor R in series passes 2·Z0/(R + 2·Z0), and one to ground 2·R/(2·R + Z0).
    let shunt = "[Version] 2.0\n# MHz Z MA R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Network Data]\n100 25 0 25 0 25 0 25 0\n";
    for content in [
        &sample("admittances.s2p"),
        shunt,
        "# MHz Z RI R 50\n100 0.5 0 0.5 0 0.5 0 0.5 0\n",
    ] {
        assert_near(
            figures(content, &[], &["first_db"])[0].as_f64().unwrap(),
            20.0 * 0.5_f64.log10(),
            1e-9,
        );
    }
}

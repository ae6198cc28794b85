//! The validity checks, on benches where each part in turn makes the product.

use std::fs;

use crate::lab::{Lab, RADIO, assert_near, repository};

pub fn example(name: &str) -> String {
    fs::read_to_string(repository(&format!("examples/{name}.yaml"))).unwrap()
}

#[test]
fn validity_names_the_source_with_every_noise_seed() {
    let benches = [
        ("paper", "device", 0),
        ("drawback-analyzer", "analyzer", 1),
        ("drawback-leakage", "analyzer", 1),
        ("drawback-generator", "setup", 1),
        ("drawback-circulator", "setup", 1),
    ];
    for (name, source, status) in benches {
        for seed in 0..20 {
            let outcome = Lab::with_bench(&format!("{}  seed: {seed}\n", example(name)))
                .run(&["validity"])
                .ends(status);
            assert_eq!(outcome.output("source"), source, "{name}, seed {seed}");
        }
    }
}

#[test]
fn each_remedy_brings_out_the_transmitters_own_product() {
    for name in [
        "remedy-pad",
        "remedy-generator-pad",
        "remedy-notch",
        "remedy-coupler",
    ] {
        assert_eq!(
            Lab::with_bench(&example(name))
                .run(&["validity"])
                .ends(0)
                .output("source"),
            "device",
            "{name}"
        );
    }
}

#[test]
fn the_checks_run_alone_and_put_the_bench_back() {
    let lab = Lab::with_bench(&example("drawback-analyzer"));
    let outcome = lab.run(&["attenuator_test"]).ends(1).says("notch filter");
    assert_eq!(outcome.output("source"), "analyzer");
    // A pure third-order product drops by 9 dB, which is 6 dB more than the carrier.
    assert_near(
        outcome.result()["tests"][0]["checks"][0]["value"]
            .as_f64()
            .unwrap(),
        6.0,
        0.2,
    );
    assert_eq!(
        outcome
            .sent("relays")
            .iter()
            .filter(|command| command.starts_with("PAD"))
            .collect::<Vec<_>>(),
        ["PAD 1", "PAD 0"]
    );
    assert_eq!(
        lab.run(&["replacement_test"]).ends(1).output("source"),
        "setup"
    );
    assert_eq!(
        Lab::new()
            .run(&["replacement_test"])
            .ends(0)
            .says("If coherent")
            .output("source"),
        "device"
    );
}

#[test]
fn the_pad_comes_out_even_if_the_run_ends_while_it_is_in() {
    let lab = Lab::with_bench(&RADIO.replace("send: PAD 1", "send: [PAD 1, NONSENSE]"));
    assert!(
        lab.run(&["attenuator_test"])
            .ends(3)
            .sent("relays")
            .contains(&"PAD 0".to_owned())
    );
}

#[test]
fn too_little_margin_or_a_step_that_did_nothing_is_inconclusive() {
    let inconclusive = |bench: String, procedure: &str, reason: &str| {
        assert_eq!(
            Lab::with_bench(&bench)
                .run(&[procedure])
                .ends(4)
                .says(reason)
                .output("source"),
            "unknown"
        );
    };
    let quiet = format!(
        "{RADIO}simulator: {{transmitter: {{reverse_coupling: -120 dB}}, analyzer: {{intercept: 70 dBm}}}}"
    );
    inconclusive(quiet, "validity", "too near the noise floor");
    inconclusive(
        RADIO.replace("PAD 1", "PAD 0"),
        "attenuator_test",
        "pad lowers the carrier",
    );
    inconclusive(
        RADIO.replace("send: REF 1", "send: [REF 1, PAD 1]"),
        "replacement_test",
        "same level",
    );
}

#[test]
fn the_switch_off_test_catches_a_wrongly_named_product() {
    let lab = Lab::new();
    let naming = |status, settings: &[&str]| {
        let arguments: Vec<&str> = ["switch_off_test"]
            .into_iter()
            .chain(settings.iter().flat_map(|setting| ["--set", setting]))
            .collect();
        lab.run(&arguments).ends(status).output("naming")
    };
    assert_eq!(naming(0, &[]), "right");
    assert_eq!(naming(0, &["z1=1", "spurs=2030MHz", "z_spurs=-1"]), "right");
    // With a weak interferer at 2030 MHz, what lies at 2·f_t − f1 is the lower spur.
    assert_eq!(naming(1, &["f1=2030MHz", "level=-40dBm"]), "wrong");
    // At 2010 MHz, what lies at 5·f_t − 4·f1 is f_t + f_s1 − f1.
    assert_eq!(naming(1, &["f1=2010MHz", "z1=-4", "level=-10dBm"]), "wrong");
}

#[test]
fn a_transmitters_own_spur_is_said_to_be_beyond_switching() {
    let lab = Lab::with_bench(&format!(
        "{RADIO}simulator: {{transmitter: {{spurs: [{{frequency: 950 MHz, level: -35 dB}}]}}}}"
    ));
    lab.run(&[
        "switch_off_test",
        "--set",
        "z1=1",
        "--set",
        "spurs=950MHz",
        "--set",
        "z_spurs=-1",
    ])
    .ends(0)
    .says("cannot be switched off");
}

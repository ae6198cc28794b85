//! A transmitter or an interferer that drops out in mid-run leaves a clean spectrum, which must earn nothing.

use crate::lab::{Lab, Outcome, RADIO, assert_near, repository};

const DEAD: (&str, &str, &str) = ("analyzer", "TRAC? ", "{sag: 200 dB}");
const UNPLUGGED: (&str, &str, &str) = ("interferer", "COND?", "unplug");

/// Runs once unharmed, and then with the fault at each of these shares of the way through.
fn with_fault(
    transmitter: &str,
    arguments: &[&str],
    (role, on, effect): (&str, &str, &str),
    shares: &[f64],
) -> (Outcome, Vec<Outcome>) {
    let bench = RADIO.replace(
        "  analyzer:",
        "  interferer2: {address: SIM, max_level: 13 dBm}\n  analyzer:",
    );
    let run = |faults: &str| {
        let model = format!("simulator:\n  transmitter: {{{transmitter}}}\n  faults: [{faults}]");
        Lab::with_bench(&format!("{bench}{model}")).run(arguments)
    };
    let whole = run("");
    let count = whole
        .messages(role)
        .iter()
        .filter(|message| message.contains(on))
        .count();
    assert!(count > 0, "{role} is never sent {on}");
    let harmed = shares.iter().map(|share| {
        let after = (share * count as f64) as usize;
        run(&format!(
            "{{role: {role}, on: '{on}', after: {after}, times: 1, effect: {effect}}}"
        ))
    });
    let harmed = harmed.collect();
    (whole, harmed)
}

#[test]
fn a_poor_transmitter_never_passes_a_standard_by_a_dropout() {
    let shares: Vec<f64> = (1..12).map(|step| f64::from(step) / 24.0).collect();
    let analyzer = |effect| ("analyzer", "TRAC? ", effect);
    for fault in [
        DEAD,
        UNPLUGGED,
        analyzer("{sag: 12 dB}"),
        analyzer("{drift: 2 kHz}"),
    ] {
        let arguments = [
            "coupling_table",
            "--set",
            "couplings=30",
            "--set",
            "offsets=75kHz",
            "--set",
            "limits=40",
        ];
        let (whole, harmed) = with_fault(
            "reverse_coupling: 10 dB",
            &[&arguments[..], &["--set", "rbw=300"]].concat(),
            fault,
            &shares,
        );
        whole.ends(1);
        for (outcome, share) in harmed.iter().zip(&shares) {
            assert_ne!(outcome.result()["verdict"], "pass", "{fault:?} at {share}");
        }
    }
}

#[test]
fn a_carrier_that_drifts_slowly_is_followed() {
    let model = "simulator:\n  transmitter: {reverse_coupling: 10 dB}\n  faults: [{role: analyzer, on: 'TRAC? ', effect: {drift: 20 Hz}}]";
    let points = Lab::with_bench(&format!("{RADIO}{model}"))
        .run(&["en300086"])
        .ends(1)
        .output("points");
    let points = points.as_array().unwrap();
    assert_eq!(points.len(), 12);
    assert!(
        points
            .iter()
            .all(|point| point["attenuation_db"].as_f64().unwrap() < 40.0),
        "{points:?}"
    );
}

#[test]
fn every_procedure_notices_a_dropout() {
    let few = "f1_points=21";
    let cases: [(&[&str], &[_], f64); 8] = [
        (
            &["sftt", "--set", few],
            &[DEAD, UNPLUGGED, ("analyzer", "TRAC? ", "{sag: 5 dB}")],
            0.8,
        ),
        (
            &["sftt", "--set", "strategy=adaptive"],
            &[DEAD, UNPLUGGED],
            0.8,
        ),
        (
            &["harmonic_zones", "--set", few, "--set", "zones=2"],
            &[DEAD, UNPLUGGED],
            0.8,
        ),
        (&["dftt", "--set", few], &[DEAD, UNPLUGGED], 0.8),
        (
            &["amplitude"],
            &[DEAD, UNPLUGGED, ("analyzer", "TRAC? ", "{sag: 2 dB}")],
            0.8,
        ),
        (&["harmonics", "--set", "limit=0"], &[DEAD], 0.3),
        (&["replacement_test"], &[UNPLUGGED], 0.5),
        (&["tia603"], &[DEAD, UNPLUGGED], 0.6),
    ];
    for (arguments, faults, share) in cases {
        for &fault in faults {
            let (whole, harmed) = with_fault("reverse_coupling: -5 dB", arguments, fault, &[share]);
            whole.ends(0);
            assert_eq!(
                harmed[0].result()["verdict"],
                "inconclusive",
                "{arguments:?}, {fault:?}"
            );
        }
    }
}

#[test]
fn a_carrier_that_the_interferer_captures_earns_no_pass() {
    let model = "simulator:\n  transmitter: {pulling_q: 40}";
    Lab::with_bench(&format!("{RADIO}{model}"))
        .run(&["tia603"])
        .ends(4)
        .says("locks to it");
}

#[test]
fn an_amplifier_that_shuts_down_has_not_been_compressed() {
    let paper = std::fs::read_to_string(repository("examples/paper.yaml")).unwrap();
    for (sag, check) in [(1.5, "gain is steady"), (200.0, "carrier is s")] {
        let fault = format!(
            "  faults: [{{role: analyzer, on: 'TRAC? ', after: 35, times: 1, effect: {{sag: {sag} dB}}}}]"
        );
        Lab::with_bench(&format!("{paper}{fault}"))
            .run(&["compression"])
            .ends(4)
            .says(check);
    }
}

#[test]
fn a_carrier_that_jumps_is_found_again() {
    let jump = ("analyzer", "TRAC? ", "{drift: 8 kHz}");
    for (arguments, status, share) in [
        (&["validity"][..], 0, 0.2),
        (&["harmonics", "--set", "limit=-30"], 1, 0.0),
    ] {
        let (whole, mut harmed) = with_fault("", arguments, jump, &[share]);
        whole.ends(status);
        harmed.remove(0).ends(status);
    }
}

#[test]
fn resuming_does_not_hide_a_dropout() {
    let arguments = [
        "coupling_table",
        "--set",
        "couplings=30",
        "--set",
        "offsets=75kHz",
        "--set",
        "limits=40",
    ];
    let lab = Lab::with_bench(&format!(
        "{RADIO}simulator: {{transmitter: {{reverse_coupling: 10 dB}}}}"
    ));
    let run = lab.run(&arguments).ends(1);
    // The journal as it would be had the transmitter died before the products were read, and the run been stopped after.
    let (mut journal, mut products) = (String::new(), 0);
    for line in run.file("journal.jsonl").lines() {
        let mut event: serde_json::Value = serde_json::from_str(line).unwrap();
        let is_at = |offset: f64| {
            event["asked_hz"]
                .as_f64()
                .is_some_and(|hz| (hz - 935.2e6 - offset).abs() < 1e3)
        };
        if is_at(-75e3) || is_at(150e3) {
            event["level"] = serde_json::json!({ "value": -80.0, "unit": "dBm", "doubt": { "upper_bound": true } });
            products += 1;
        }
        journal += &format!("{event}\n");
        if products == 2 {
            break;
        }
    }
    std::fs::write(run.folder.join("journal.jsonl"), journal).unwrap();
    lab.resume(&run, &[]).ends(1);
}

#[test]
fn a_reading_that_was_not_confirmed_before_a_break_is_taken_again() {
    let lab = Lab::with_bench(RADIO);
    let script = r#"action("transmitter_on"); output("carrier", analyzer("analyzer").level_at(935.2.MHz));
        check("confirmed", true);"#;
    let run = lab.script(script).ends(0);
    let journal = run.file("journal.jsonl");
    let reading = journal
        .lines()
        .find(|line| line.contains("asked_hz"))
        .unwrap();
    let mut spoiled: serde_json::Value = serde_json::from_str(reading).unwrap();
    spoiled["level"]["value"] = (-80.0).into();
    let before = &journal[..journal.find(reading).unwrap()];
    std::fs::write(
        run.folder.join("journal.jsonl"),
        format!("{before}{spoiled}\n"),
    )
    .unwrap();
    assert_near(lab.resume(&run, &[]).ends(0).number("carrier"), 17.0, 0.2);
}

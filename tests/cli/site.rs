//! `rimlab site`: levels, verdicts and cures.

use serde_json::{Value, json};

use crate::lab::{Lab, NASTY_SERIAL, Outcome, assert_near, repository};

/// 2·A − B falls on the receiver.
pub const TWO_TRANSMITTERS: &str = "\
default_coupling: 60 dB
transmitters:
  - {name: A, frequency: 155 MHz, power: 47 dBm, turn_around_loss: 10 dB}
  - {name: B, frequency: 158 MHz, power: 47 dBm, turn_around_loss: 12 dB}
receivers:
  - {name: R, frequency: 152 MHz, bandwidth: 12.5 kHz, threshold: -116 dBm}
couplings:
  - {between: [A, B], loss: 35 dB}
";

/// The site above, with pieces of its text replaced.
pub fn edited(edits: &[(&str, &str)]) -> String {
    let edit = |site: String, (old, new): &(&str, &str)| {
        assert!(site.contains(old), "{old}");
        site.replacen(old, new, 1)
    };
    edits.iter().fold(TWO_TRANSMITTERS.to_owned(), edit)
}

pub fn run_site(lab: &Lab, site: &str, flags: &[&str]) -> Outcome {
    lab.write("site.yaml", site);
    lab.rimlab(&[&["site", "site.yaml"], flags].concat())
}

#[track_caller]
pub fn study(lab: &Lab, site: &str, status: i32) -> Value {
    serde_json::from_str(&run_site(lab, site, &["--json"]).ends(status).stdout).unwrap()
}

pub fn hit_in<'a>(study: &'a Value, transmitter: &str) -> &'a Value {
    let mut hits = study["hits"].as_array().unwrap().iter();
    hits.find(|hit| hit["generated_in"] == transmitter).unwrap()
}

pub fn level_in(study: &Value, transmitter: &str) -> f64 {
    hit_in(study, transmitter)["level_dbm"].as_f64().unwrap()
}

#[test]
fn a_turn_around_loss_gives_the_level_the_margin_and_the_missing_isolation() {
    let found = study(&Lab::new(), TWO_TRANSMITTERS, 1);
    let level_dbm = 47.0 - 35.0 - 10.0 - 60.0;
    for (key, value) in [
        ("receiver", json!("R")),
        ("generated_in", json!("A")),
        ("terms", json!({"A": 2, "B": -1})),
        ("order", json!(3)),
        ("frequency_hz", json!(152e6)),
        ("level_dbm", json!(level_dbm)),
        ("margin_db", json!(-116.0 - level_dbm)),
        ("basis", json!("assumed")),
    ] {
        assert_eq!(found["hits"][0][key], value, "{key}");
    }
    // In B the interferer takes part twice.
    assert_eq!(level_in(&found, "B"), 47.0 - 2.0 * 35.0 - 12.0 - 60.0);
    // Each of the two hits may have half of the threshold's power.
    let excess_db = level_dbm + 116.0 + 3.01;
    let cure = &found["cures"][0];
    assert_eq!(
        json!([cure["generated_in"], cure["interferer"], cure["best"]]),
        json!(["A", "B", "cavity"])
    );
    assert_near(cure["missing_db"].as_f64().unwrap(), excess_db, 0.1);
    assert_near(cure["cavity_db"].as_f64().unwrap(), excess_db / 2.0, 0.1);
}

#[test]
fn the_published_level_examples_come_out() {
    let lab = Lab::new();
    // Two transmitters of 17 dBm with a conversion loss of 20 dB, on a hybrid and then with isolators.
    for (isolator, expected_dbm) in [("0 dB", -28.0), ("25 dB", -53.0)] {
        let first = format!("17 dBm, turn_around_loss: 20 dB, isolator: {isolator}");
        let edits = [
            ("47 dBm, turn_around_loss: 10 dB", &*first),
            ("47 dBm", "17 dBm"),
            ("35 dB", "25 dB"),
            ("60 dB", "0 dB"),
        ];
        assert_eq!(
            level_in(&study(&lab, &edited(&edits), 1), "A"),
            expected_dbm
        );
    }
    // ITU-R M.739: with a coupling of 30 dB and a conversion loss of 15 dB, the path has to give 115 dB.
    let edits = [
        ("47 dBm, turn_around_loss: 10", "10 dBW, attenuation: 45"),
        ("47 dBm", "10 dBW"),
        ("35 dB", "30 dB"),
        ("-116 dBm", "-150 dBW"),
        ("60 dB", "115 dB"),
    ];
    assert_eq!(study(&lab, &edited(&edits), 1)["hits"][0]["margin_db"], 0.0);
}

#[test]
fn filters_count_inwards_at_the_interferer_and_outwards_at_the_product() {
    let a = "10 dB, isolator: 20 dB, feeder: 1 dB, filters: {table: [[152 MHz, 7 dB], [155 MHz, 0.5 dB], [158 MHz, 11 dB]]}}";
    let edits = [
        ("10 dB}", a),
        ("12 dB}", "12 dB, feeder: 2 dB}"),
        ("-116 dBm", "-116 dBm, filters: 3 dB"),
    ];
    let (inwards, outwards) = (2.0 + 35.0 + 1.0 + 11.0 + 20.0, 7.0 + 1.0 + 60.0 + 3.0);
    assert_eq!(
        level_in(&study(&Lab::new(), &edited(&edits), 1), "A"),
        47.0 - inwards - 10.0 - outwards
    );
}

#[test]
fn a_notch_that_is_narrower_than_the_signal_does_not_count() {
    let notch = "1.4 MHz, filters: {table: [[140 MHz, 1 dB], [151.8 MHz, 1 dB], [152 MHz, 40 dB], [152.2 MHz, 1 dB], [170 MHz, 1 dB]]}";
    let edits = [
        ("12.5 kHz", notch),
        ("12 dB}", "12 dB, bandwidth: 1.4 MHz}"),
        ("default", "max_order: 3\ndefault"),
    ];
    assert_eq!(
        level_in(&study(&Lab::new(), &edited(&edits), 1), "A"),
        47.0 - 35.0 - 10.0 - 60.0 - 1.0
    );
}

#[test]
fn wide_signals_and_three_transmitters_follow_the_theory() {
    let lab = Lab::new();
    let plain_dbm = 47.0 - 35.0 - 10.0 - 60.0;
    let ofdm = "dB, bandwidth: 4.5 MHz, envelope: noise}";
    let edits = [
        ("10 dB}", &*format!("10 {ofdm}")),
        ("12 dB}", &*format!("12 {ofdm}")),
        ("12.5 kHz", "1 MHz"),
        ("default", "max_order: 3\ndefault"),
    ];
    // The product is 3 dB stronger than that of tones, and its central megahertz holds -7.7 dB of it.
    assert_near(
        level_in(&study(&lab, &edited(&edits), 1), "A"),
        plain_dbm + 3.0 - 7.7,
        0.15,
    );

    let third =
        "  - {name: C, frequency: 150.1 MHz, power: 47 dBm, turn_around_loss: 10 dB}\nreceivers:";
    let found = study(
        &lab,
        &edited(&[("receivers:", third), ("152 MHz", "147.1 MHz")]),
        1,
    );
    assert_eq!(
        hit_in(&found, "A")["terms"],
        json!({"A": 1, "B": -1, "C": 1})
    );
    assert_near(level_in(&found, "A"), plain_dbm - 60.0 + 6.02, 0.01);
}

#[test]
fn a_hit_with_no_supportable_level_is_never_clear() {
    let lab = Lab::new();
    let isolated = ("35 dB", "120 dB");
    study(&lab, &edited(&[isolated]), 0);
    let short_table = "10 dB, filters: {table: [[154 MHz, 9 dB], [159 MHz, 9 dB]]}}";
    for (edit, cause) in [
        ((", turn_around_loss: 10 dB", ""), "`turn_around_loss`"),
        (("152 MHz", "149 MHz"), "`other_products_loss`"),
        (("152 MHz", "310 MHz"), "`harmonic_suppression`"),
        (("default_coupling: 60 dB", ""), "from A to R"),
        (("10 dB}", short_table), "from A to R"),
    ] {
        let site = edited(&[isolated, edit]);
        assert_eq!(
            hit_in(&study(&lab, &site, 4), "A")["level_dbm"],
            Value::Null
        );
        run_site(&lab, &site, &[]).says(cause).says("INCONCLUSIVE");
        let check = r#"for r in predict_site("site.yaml").receivers { check(r.name, r.level, #{ max: r.threshold }); }"#;
        lab.script(check).ends(4);
    }
}

#[test]
fn hits_that_are_each_harmless_fail_by_their_sum() {
    // 2·A − B and 2·C − D are each 1 dB under the threshold.
    let more = "  - {name: C, frequency: 153.7 MHz, power: 47 dBm, turn_around_loss: 10 dB}\n  \
                - {name: D, frequency: 155.4 MHz, power: 47 dBm, turn_around_loss: 10 dB}\nreceivers:";
    let site = edited(&[
        ("receivers:", more),
        ("60 dB", "77 dB\nmax_order: 3"),
        ("35 dB", "77 dB"),
    ]);
    let found = study(&Lab::new(), &site, 1);
    assert_eq!(found["hits"][0]["margin_db"], 1.0);
    assert_near(
        found["receivers"][0]["margin_db"].as_f64().unwrap(),
        1.0 - 3.01,
        0.01,
    );
}

#[test]
fn a_new_transmitter_gets_the_channels_on_which_it_does_no_harm() {
    let new = "new_transmitter: {name: N, from: 151 MHz, to: 162 MHz, step: 500 kHz, power: 47 dBm, turn_around_loss: 10 dB}\n";
    let site = edited(&[("158 MHz", "156 MHz"), ("60 dB", "40 dB\nmax_order: 3")]) + new;
    let found = study(&Lab::new(), &site, 0);
    // In use, and then 2·N − A, 2·N − B, 2·A − N, 2·B − N, A + B − N and N ± (B − A).
    let harmful = [
        152.0, 155.0, 156.0, 153.5, 154.0, 158.0, 160.0, 159.0, 151.0, 153.0,
    ];
    let channels = (0..=22).map(|k| 151.0 + 0.5 * f64::from(k));
    let free: Vec<f64> = channels
        .filter(|mhz| !harmful.contains(mhz))
        .map(|mhz| mhz * 1e6)
        .collect();
    assert_eq!(found["free_frequencies_hz"], json!(free));
}

/// The example's 50 W radio, surveyed at 155 MHz.
fn surveyed() -> Lab {
    let lab = Lab::with_bench(&std::fs::read_to_string(repository("examples/vhf.yaml")).unwrap());
    lab.rimlab(&["run", "survey", "--out", "survey-of-a"])
        .ends(0);
    lab
}

#[test]
fn a_surveyed_radio_predicts_what_the_simulator_then_measures() {
    let lab = surveyed();
    let filter = "model: survey-of-a, filters: {table: [[140 MHz, 6 dB], [180 MHz, 6 dB]]}";
    for (carrier_mhz, offset_mhz, coupling_db) in
        [(155.0, 3.0, 35.0), (155.0, -1.0, 30.0), (146.0, 2.0, 45.0)]
    {
        let [a, b, r] =
            [0.0, offset_mhz, -offset_mhz].map(|mhz| format!("{} MHz", carrier_mhz + mhz));
        let edits = [
            ("turn_around_loss: 10 dB", filter),
            ("152 MHz", &r),
            ("158 MHz", &b),
            ("155 MHz", &a),
            ("35 dB", &format!("{coupling_db} dB")),
        ];
        let found = study(&lab, &edited(&edits), 1);
        let at_port_dbm = 47.0 - coupling_db - 6.0;
        let script = format!(
            r#"set_transmitter(#{{ frequency: {carrier_mhz:?}.MHz }});
            action("transmitter_on");
            let source = generator("interferer");
            source.frequency = ({carrier_mhz:?} + {offset_mhz:?}).MHz;
            source.level = ({at_port_dbm:?}).dBm;
            source.on();
            output("product", analyzer("analyzer").level_at(({carrier_mhz:?} - {offset_mhz:?}).MHz));"#
        );
        let measured_dbm = lab.script(&script).ends(0).number("product");
        assert_near(level_in(&found, "A"), measured_dbm - 6.0 - 60.0, 1.0);
        let basis = if carrier_mhz == 155.0 {
            "measured"
        } else {
            "extrapolated"
        };
        assert_eq!(
            (&hit_in(&found, "A")["basis"], &found["simulated"]),
            (&json!(basis), &json!(true))
        );
    }
}

#[test]
fn a_model_may_clear_a_weaker_interferer_but_not_a_stronger_one_or_another_power_or_offset() {
    let lab = Lab::new();
    let product = json!({"z1": -1, "z3": 2, "z_spurs": [], "carrier_dbm": 47.0, "constant_db": -10.0, "level_range_dbm": [-10.0, 10.0]});
    lab.write(
        "model.json",
        json!({"format": 1, "carrier_hz": 155e6, "f1_hz": 158e6, "products": [product]})
            .to_string(),
    );
    let site = |more: &[(&str, &str)]| {
        edited(
            &[
                &[
                    ("turn_around_loss: 10 dB", "model: model.json"),
                    ("60 dB", "150 dB"),
                ],
                more,
            ]
            .concat(),
        )
    };
    for (coupling, status, basis) in [
        ("40 dB", 0, "measured"),
        ("80 dB", 0, "extrapolated"),
        ("30 dB", 4, "extrapolated"),
    ] {
        assert_eq!(
            hit_in(&study(&lab, &site(&[("35 dB", coupling)]), status), "A")["basis"],
            basis
        );
    }
    let weak = ("35 dB", "80 dB");
    study(&lab, &site(&[weak, ("47 dBm", "40 dBm")]), 4);
    study(
        &lab,
        &site(&[weak, ("158 MHz", "156 MHz"), ("152 MHz", "154 MHz")]),
        4,
    );
    for (level, status) in [("-40", 0), ("20", 4)] {
        let script = format!(
            r#"check("product", predict("model.json", 158.MHz, {level}.dBm)[0].level, #{{ max: 30.dBm }});"#
        );
        lab.script(&script).ends(status);
    }
}

#[test]
fn a_model_clears_nothing_nearer_the_carrier_or_farther_than_it_was_measured() {
    let lab = Lab::new();
    let response = [152e6, 154e6, 156e6, 158e6].map(|hz| [hz, 0.0]);
    let product = json!({"z1": -1, "z3": 2, "z_spurs": [], "carrier_dbm": 47.0, "constant_db": -10.0, "level_range_dbm": [-10.0, 10.0], "response": response});
    let model = json!({"format": 1, "carrier_hz": 155e6, "f1_hz": 158e6, "products": [product]});
    lab.write("model.json", model.to_string());
    // The model lacks 2·B − A, which falls on the last three receivers.
    for (neighbour, receiver, status) in [
        ("157.0", "153", 0),
        ("155.1", "154.9", 4),
        ("157.0", "159", 0),
        ("155.1", "155.2", 4),
        ("165.0", "175", 4),
    ] {
        let site = edited(&[
            ("turn_around_loss: 10 dB", "model: model.json"),
            ("60 dB", "150 dB"),
            ("35 dB", "40 dB"),
            ("158", neighbour),
            ("152", receiver),
        ]);
        study(&lab, &site, status);
        let script = format!(
            r#"check("product", predict("model.json", {neighbour}.MHz, 0.dBm)[0].level, #{{ max: 30.dBm }});"#
        );
        lab.script(&script).ends(status);
    }
}

#[test]
fn a_model_clears_nothing_if_its_own_measurement_did_not_pass() {
    let lab = Lab::with_bench(&std::fs::read_to_string(repository("examples/vhf.yaml")).unwrap());
    let save = r#"save("model", #{ format: 1, carrier_hz: 155e6, f1_hz: 158e6, products: [#{
        z1: -1, z3: 2, z_spurs: [], carrier_dbm: 47.0, constant_db: -10.0, level_range_dbm: [-10.0, 10.0] }] });"#;
    let doubt = r#"inconclusive("bench", "a cable is loose");"#;
    let survey = r#"run_procedure("survey", #{ strategy: "adaptive" });"#;
    for (folder, script, verdict, status) in [
        ("valid", save.to_owned(), 0, 0),
        ("doubtful", format!("{save} {doubt}"), 4, 4),
        (
            "plan",
            format!(r#"{survey} check("lamp is lit", false);"#),
            1,
            0,
        ),
    ] {
        lab.write("measure.rhai", script);
        lab.rimlab(&["run", "measure.rhai", "--out", folder])
            .ends(verdict);
        let site = edited(&[
            ("turn_around_loss: 10 dB", &format!("model: {folder}")),
            ("60 dB", "150 dB"),
            ("35 dB", "50 dB"),
        ]);
        let run = run_site(&lab, &site, &[]).ends(status);
        assert_eq!(run.stdout.contains("did not pass"), status == 4, "{folder}");
        let check = format!(
            r#"check("product", predict("{folder}/data/model.json", 158.MHz, -3.dBm)[0].level, #{{ max: 30.dBm }});"#
        );
        lab.script(&check).ends(status);
    }
    std::fs::copy(lab.path("doubtful/data/model.json"), lab.path("copy.json")).unwrap();
    let site = edited(&[("turn_around_loss: 10 dB", "model: copy.json")]);
    run_site(&lab, &site, &[]).says("not known whether its survey passed");
}

#[test]
fn the_example_gives_a_sealed_report_in_which_names_stay_text() {
    let lab = Lab::new();
    let example = repository("examples/site/hilltop.yaml");
    lab.rimlab(&[
        "site",
        example.to_str().unwrap(),
        "--report",
        "example",
        "--pdf",
    ])
    .ends(1);
    lab.rimlab(&["verify", "example"]).ends(0);
    lab.rimlab(&["report", "example"]).ends(0);
    assert!(lab.path("example/report.pdf").is_file());

    let site = edited(&[("name: R", &format!("name: '={NASTY_SERIAL}'"))]);
    let run = run_site(&lab, &site, &["--report", "own", "--csv"]).ends(1);
    assert!(!run.file("own/report.html").contains(NASTY_SERIAL));
    assert!(run.stdout.lines().eq(run.file("own/data/hits.csv").lines()));
    assert!(run.stdout.lines().nth(1).unwrap().starts_with("\"'="));
}

//! Modulated transmitters and interferers, on the example benches.

use serde_json::Value;

use crate::lab::{BINARY, Lab, Outcome, assert_near, repository};

/// An example bench, with pieces of it replaced.
fn bench(name: &str, edits: &[(&str, &str)]) -> String {
    let text = std::fs::read_to_string(repository(&format!("examples/{name}.yaml"))).unwrap();
    edits.iter().fold(text, |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replace(old, new)
    })
}

fn station(edits: &[(&str, &str)]) -> Lab {
    Lab::with_bench(&bench("lte", edits))
}

fn with_faults(faults: &str) -> Lab {
    station(&[(
        "simulator:\n",
        &format!("simulator:\n  faults: [{faults}]\n"),
    )])
}

fn component(run: &Outcome, z1: i64, z3: i64) -> Value {
    let found = run.output("recognition");
    let mut all = found["components"].as_array().unwrap().iter();
    all.find(|c| c["z1"] == z1 && c["z3"] == z3)
        .unwrap()
        .clone()
}

fn uploads(run: &Outcome) -> usize {
    run.messages("interferer")
        .iter()
        .filter(|sent| *sent == BINARY)
        .count()
}

const NEAR: [&str; 3] = ["ts36141", "--set", "harmonic_zones=false"];

#[test]
fn both_base_station_tests_pass_a_good_station_at_six_positions_within_two_minutes() {
    for (procedure, model) in [("ts36141", "N5182B"), ("ts38141", "SMBV100B")] {
        let run = station(&[("N5182B", model)]).run(&[procedure]).ends(0);
        assert_eq!(run.output("pre_check"), false);
        assert_near(run.number("interferer_bandwidth_hz"), 0.99 * 4.5e6, 0.09e6);
        let result = run.result();
        let tests = result["tests"].as_array().unwrap().iter();
        let is_position =
            |test: &&Value| test["name"].as_str().unwrap().starts_with("Interferer at");
        assert_eq!(tests.filter(is_position).count(), 6);
        assert!(result["bench_time"]["bench_seconds"].as_f64().unwrap() < 120.0);
        assert!(!run.stdout.contains("aclr_db = ≥"));
        run.says("Left out: the carrier's channel");
    }
}

#[test]
fn a_station_that_is_good_until_the_interferer_comes_on_fails() {
    let lab = station(&[("ofdm}", "ofdm, reverse_coupling: 30 dB}")]);
    lab.run(&["aclr", "--set", "limit=45dB"]).ends(0);
    let run = lab.run(&NEAR).ends(1);
    assert!(run.number("aclr_alone_db") > 45.0 && run.number("aclr_db") < 44.2);
    assert!(!run.stdout.contains("INCONCLUSIVE"), "{}", run.stdout);
}

#[test]
fn with_the_interferers_cable_off_it_is_inconclusive() {
    // From the start, and after its bandwidth was confirmed.
    for when in ["", "on: FREQ, after: 6, "] {
        let lab = with_faults(&format!("{{role: interferer, {when}effect: unplug}}"));
        lab.run(&NEAR).ends(4).says("interferer");
    }
}

#[test]
fn with_a_plain_generator_the_run_is_a_pre_check() {
    let run = station(&[("N5182B", "N5183A")])
        .run(&NEAR)
        .says("only a pre-check");
    assert_eq!(run.output("pre_check"), true);
    run.says("The verdict is about a pre-check");
}

#[test]
fn a_method_for_a_bare_carrier_says_that_this_radio_is_modulated() {
    Lab::with_bench(&bench("dmr", &[]))
        .run(&["en300086"])
        .ends(3)
        .says("is modulated over 7.5 kHz");
}

#[test]
fn a_waveform_on_the_instrument_is_played_and_its_bandwidth_confirmed() {
    let named = |more: &[&str]| {
        station(&[]).run(&[&NEAR[..], &["--set", "waveform=LTE_5MHZ"], more].concat())
    };
    assert_eq!(uploads(&named(&[]).ends(0)), 0);
    named(&["--set", "interferer_bandwidth=10MHz"])
        .ends(4)
        .says("should occupy 9 MHz");
    station(&[])
        .run(&["ts36141", "--set", "waveform=absent"])
        .ends(3)
        .says("File name not found");
}

#[test]
fn the_limits_hold_for_the_waveforms_peaks() {
    // The generator gives −5 dBm of mean power, which a tone could have.
    let lab = station(&[("max_level: 15 dBm", "max_level: 0 dBm")]);
    let run = lab.run(&NEAR).says("crest factor");
    assert!(run.status != Some(0) && !run.sent("interferer").iter().any(|sent| sent == ":OUTP ON"));
    lab.run(&[&NEAR[..], &["--set", "modulated=false"]].concat())
        .ends(0);
}

#[test]
fn an_upload_goes_over_each_link_and_its_run_replays() {
    for link in ["socket", "vxi11", "hislip"] {
        let lab = Lab::new();
        let _served = lab.serve(Some(&bench("lte", &[])), &["--link", link]);
        let run = lab.run(&NEAR).ends(0);
        let again = lab.rimlab(&["replay", "run-0", "--out", "again"]).ends(0);
        let ratios = |run: &Outcome| -> Vec<String> {
            run.stdout
                .lines()
                .filter(|line| line.starts_with("aclr"))
                .map(String::from)
                .collect()
        };
        assert_eq!((ratios(&again).len(), ratios(&again)), (2, ratios(&run)));
    }
}

#[test]
fn a_generator_that_loses_power_gets_its_waveform_again() {
    let lab = with_faults("{role: interferer, on: FREQ, after: 6, times: 1, effect: power_cycle}");
    let run = lab.run(&NEAR).ends(0);
    assert_eq!(uploads(&run), 2);
}

#[test]
fn a_carrier_that_is_wider_than_the_bench_file_says_is_noticed() {
    let lab = station(&[("ofdm}", "ofdm, modulation_bandwidth: 9 MHz}")]);
    lab.run(&["aclr", "--set", "limit=1dB"])
        .ends(4)
        .says("the bench file's `bandwidth` is 4.5 MHz");
}

#[test]
fn a_survey_gives_the_whole_power_and_the_width_of_a_wide_carrier() {
    let run = station(&[]).run(&["survey"]).ends(0);
    let carrier = component(&run, 0, 1);
    assert_near(carrier["level_dbm"].as_f64().unwrap(), 43.0, 0.5);
    assert_near(carrier["bandwidth_hz"].as_f64().unwrap(), 4.5e6, 0.45e6);
    assert_eq!(
        run.output("recognition")["anomalies"],
        serde_json::json!([])
    );
    // The diagram and the level sweep read the product in different ways, at 31 dBm.
    let fit = &run.output("fits")[0];
    let product = component(&run, -1, 2)["level_dbm"].as_f64().unwrap();
    assert_near(product, fit["constant_db"].as_f64().unwrap() + 31.0, 1.0);
    assert_near(fit["slope"].as_f64().unwrap(), 1.0, 0.1);
}

#[test]
fn a_constant_envelope_leaves_the_products_as_strong_as_a_tone_does() {
    let tone = [(", bandwidth: 7.5 kHz", ""), ("4fsk", "none")];
    let wide_fm = [("7.5 kHz", "900 kHz"), ("4fsk", "fm")];
    let levels = |edits: &[(&str, &str)]| {
        let run = Lab::with_bench(&bench("dmr", edits)).run(&["sftt"]).ends(0);
        assert_eq!(
            run.output("recognition")["anomalies"],
            serde_json::json!([])
        );
        [(0, 1), (-1, 2), (2, -1), (-2, 3)]
            .map(|(z1, z3)| component(&run, z1, z3)["level_dbm"].as_f64().unwrap())
    };
    let expected = levels(&tone);
    for edits in [&[][..], &wide_fm] {
        for (level, expected) in levels(edits).into_iter().zip(expected) {
            assert_near(level, expected, 0.6);
        }
    }
}

#[test]
fn an_aclr_in_the_analyzers_noise_is_a_bound_and_never_fails() {
    let lab = station(&[(
        "simulator:\n",
        "simulator:\n  analyzer: {noise_figure: 50 dB}\n",
    )]);
    lab.run(&["aclr", "--set", "limit=45dB"]).ends(4).says("≥");
}

#[test]
fn a_spur_is_listed_and_fails_its_range_and_the_mask() {
    let spurs = "4fsk, harmonic_filter: 90 dB, spurs: [{frequency: 452 MHz, level: -40 dB}]";
    let lab = Lab::with_bench(&bench("dmr", &[("4fsk", spurs)]));
    let run = lab.run(&["spurious", "--set", "excluded=3MHz"]).ends(1);
    // Hard limiting turns a single sideband into two, each 6 dB down.
    let peaks = run.output("peaks");
    let mut strongest = [0, 1].map(|k| peaks[k]["frequency_hz"].as_f64().unwrap());
    strongest.sort_by(f64::total_cmp);
    assert_near(strongest[0], 2.0 * 446.1e6 - 452e6, 50e3);
    assert_near(strongest[1], 452e6, 50e3);
    assert_near(peaks[0]["level_dbm"].as_f64().unwrap(), 44.0 - 46.0, 1.5);
    lab.run(&["emission_mask"]).ends(1);
    station(&[]).run(&["emission_mask"]).ends(0);
}

#[test]
fn the_occupied_bandwidth_of_4fsk_is_the_bench_files() {
    let lab = Lab::with_bench(&bench("dmr", &[]));
    let run = lab
        .run(&["occupied_bandwidth", "--set", "limit=7kHz"])
        .ends(1);
    assert_near(run.number("bandwidth_hz"), 7.5e3, 0.3e3);
}

#[test]
fn the_handset_test_passes_and_marks_its_limits_as_unconfirmed() {
    let run = station(&[]).run(&["ts38101"]).ends(0);
    assert!(run.file("result.json").contains("unconfirmed"));
    station(&[])
        .run(&["ts38101", "--set", "limit2=90dB"])
        .ends(4);
}

#[test]
fn a_channel_that_the_carrier_does_not_fill_is_inconclusive() {
    let wider = [&NEAR[..], &["--set", "bandwidth=10MHz"]].concat();
    station(&[])
        .run(&wider)
        .ends(4)
        .says("carrier fills its channel");
    station(&[("4.5 MHz", "2.7 MHz")])
        .run(&NEAR)
        .ends(4)
        .says("not covered");
}

#[test]
fn a_good_nr_station_of_100_mhz_passes_with_its_neighbours_100_mhz_away() {
    let lab = station(&[("1842.5 MHz", "3550 MHz"), ("4.5 MHz", "98.28 MHz")]);
    let run = lab.run(&["aclr", "--set", "limit=45dB"]).ends(0);
    assert_eq!(run.output("channels")[2]["offset_hz"], 100e6);
    let run = lab
        .run(&["ts38141", "--set", "harmonic_zones=false"])
        .ends(0);
    assert_eq!(run.result()["params"]["band"], 77);
}

#[test]
fn an_analyzer_that_ends_under_the_fifth_harmonic_is_refused_before_keying() {
    let lab = station(&[("path_loss: 40 dB", "path_loss: 40 dB, driver: rigol-dsa")]);
    let run = lab.run(&["ts36141"]).ends(3).says("harmonic_zones=false");
    assert!(!run.sent("relays").contains(&"TX ON".into()));
}

#[test]
fn a_healthy_fm_radio_passes_the_survey_and_a_spur_near_it_is_found() {
    let fm = [("446.1 MHz", "155 MHz"), ("7.5 kHz", "11 kHz")];
    let radio = |model| Lab::with_bench(&bench("dmr", &[fm[0], fm[1], ("4fsk", model)]));
    radio("fm").run(&["survey"]).ends(0);
    radio("fm, spurs: [{frequency: 157 MHz, level: -30 dB}]")
        .run(&["spurious"])
        .ends(1)
        .says("157");
}

#[test]
fn a_bandwidth_that_the_rbw_widens_is_a_bound() {
    station(&[])
        .run(&[
            "occupied_bandwidth",
            "--set",
            "span=300MHz",
            "--set",
            "limit=5MHz",
        ])
        .ends(4);
}

//! `strategy=adaptive` in the bundled procedures, and the round trips of a full sweep.

use serde_json::{Value, json};

use crate::{
    lab::{Lab, Outcome, RADIO},
    sftt::table_one,
    validity::example,
};

const ADAPTIVE: [&str; 2] = ["--set", "strategy=adaptive"];

/// The lines at least this far above the noise.
fn lines(found: &Value, least_snr: f64) -> Vec<Value> {
    let clear = found["components"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|line| line["snr_db"].as_f64().unwrap() >= least_snr);
    clear
        .map(|line| json!([line["z1"], line["z2"], line["z3"], line["z_spurs"]]))
        .collect()
}

#[track_caller]
fn assert_same_clear_lines(adaptive: &Outcome, full: &Outcome, output: &str) {
    let (clear, found) = (
        lines(&full.output(output), 12.0),
        lines(&adaptive.output(output), -100.0),
    );
    assert!(
        clear.len() >= 3 && clear.iter().all(|line| found.contains(line)),
        "{output}: {clear:?} are not all in {found:?}"
    );
    let all = lines(&full.output(output), -100.0);
    assert!(
        lines(&adaptive.output(output), 9.0)
            .iter()
            .all(|line| all.contains(line)),
        "{output}: {found:?}"
    );
}

#[test]
fn table_one_takes_at_most_25_traces_with_any_noise() {
    let traces = (0..20).map(|seed| {
        let lab = Lab::with_bench(
            &example("paper").replace("simulator:", &format!("simulator:\n  seed: {seed}")),
        );
        let run = lab.run(&[&["sftt"][..], &ADAPTIVE].concat()).ends(0);
        table_one(&run.output("recognition"));
        run.sent("analyzer")
            .iter()
            .filter(|message| message.contains("TRAC? "))
            .count()
    });
    let traces: Vec<usize> = traces.collect();
    println!("traces: {traces:?}");
    assert!(traces.iter().all(|&count| count <= 25));
}

#[test]
fn the_report_states_the_widest_gap_and_the_data_hold_only_measured_rows() {
    let run = Lab::new().run(&[&["sftt"][..], &ADAPTIVE].concat()).ends(0);
    let f1: Vec<f64> = run
        .file("data/spectrogram.csv")
        .lines()
        .skip(1)
        .map(|row| row.split(',').next().unwrap().parse().unwrap())
        .collect();
    let widest = f1
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .fold(0.0, f64::max);
    let loss = (50.0 * (201.0 / f1.len() as f64).log10()).round() / 10.0;
    assert_eq!(
        run.output("coverage"),
        json!({ "measured": f1.len(), "planned": 201, "sensitivity_loss": loss, "widest_gap": widest })
    );
    let report = run.file("report.html");
    assert!(
        report.contains(&format!("widest gap in f1 is {} MHz", widest / 1e6))
            && run
                .file("plots/double-frequency-diagram.svg")
                .contains("not measured")
    );
}

#[test]
fn the_other_procedures_find_what_their_full_sweeps_find() {
    let lab = Lab::new();
    let both = |procedure: &str| {
        [&ADAPTIVE[..], &[]].map(|setting| lab.run(&[&[procedure], setting].concat()).ends(0))
    };
    let [adaptive, full] = both("harmonic_zones");
    ["recognition", "zone_0", "zone_2", "zone_3"]
        .iter()
        .for_each(|output| assert_same_clear_lines(&adaptive, &full, output));
    let [adaptive, full] = both("dftt");
    assert_same_clear_lines(&adaptive, &full, "recognition");
    assert!(adaptive.output("coverage")["measured"].as_u64().unwrap() <= 101 * 101 / 10);
    let survey = lab.run(&[&["survey"][..], &ADAPTIVE].concat()).ends(0);
    assert!(
        survey.output("source") == "device"
            && survey.output("coverage")["measured"].as_u64().unwrap() <= 25
    );
}

#[test]
fn what_is_not_a_line_draws_rows_to_itself() {
    for (bench, kind) in [
        ("pulling", "pulling"),
        ("unstable", "curve"),
        ("unstable", "noise"),
    ] {
        let found = Lab::with_bench(&example(bench))
            .run(&[&["sftt"][..], &ADAPTIVE].concat())
            .ends(0)
            .output("recognition");
        assert!(
            found["anomalies"]
                .as_array()
                .unwrap()
                .iter()
                .any(|anomaly| anomaly["kind"] == kind),
            "{bench}: {found}"
        );
    }
}

#[test]
fn an_interrupted_adaptive_run_resumes_to_the_same_result() {
    for procedure in ["sftt", "dftt"] {
        let whole = Lab::new()
            .run(&[&[procedure][..], &ADAPTIVE].concat())
            .ends(0);
        // The resumed run has a new simulator, and ends before it has counted this far.
        let traces = whole.file("traffic.jsonl").matches("TRAC? ").count() * 4 / 5;
        let fault = format!(
            "simulator:\n  faults: [{{role: analyzer, on: 'TRAC? ', after: {traces}, times: 3, effect: drop}}]"
        );
        let lab = Lab::with_bench(&example("paper").replace("simulator:", &fault));
        let broken = lab.run(&[&[procedure][..], &ADAPTIVE].concat()).ends(3);
        let resumed = lab.resume(&broken, &[]).ends(0);
        assert_eq!(
            lines(&resumed.output("recognition"), 12.5),
            lines(&whole.output("recognition"), 12.5)
        );
    }
}

#[test]
fn a_row_of_a_full_sweep_asks_the_analyzer_twice_and_the_interferer_once_and_displays_come_back_on()
{
    let queries = |rows: usize| {
        let lab = Lab::new();
        let _served = lab.serve(None, &["--dialect", "rs"]);
        let run = lab
            .run(&["sftt", "--set", &format!("f1_points={rows}")])
            .ends(0);
        ["analyzer", "interferer", "carrier"].map(|role| {
            let sent = run.messages(role);
            assert!(
                sent.iter().any(|message| message.ends_with("DISP:UPD OFF"))
                    && sent[sent.len() - 1].ends_with("DISP:UPD ON")
            );
            sent.iter().filter(|message| message.contains('?')).count()
        })
    };
    let (fewer, more) = (queries(11), queries(21));
    assert_eq!([0, 1, 2].map(|role| more[role] - fewer[role]), [20, 10, 0]);
}

#[test]
fn an_instrument_that_takes_no_joined_queries_is_asked_one_by_one() {
    let faults = "simulator:\n  faults: [{role: analyzer, on: '?;', effect: {reply: '1'}}, {role: interferer, on: '?;', effect: ignore}]";
    let run = Lab::with_bench(&example("paper").replace("simulator:", faults))
        .run(&["sftt", "--set", "f1_points=41"])
        .ends(0);
    table_one(&run.output("recognition"));
    assert!(!run.stderr.contains("warning"));
}

#[test]
fn a_generator_that_trips_during_a_row_costs_that_row_whether_it_is_swept_or_not() {
    for role in ["interferer", "spur"] {
        let fault = format!(
            "simulator:\n  faults: [{{role: {role}, on: 'COND?', after: 30, effect: trip}}]"
        );
        let run = Lab::with_bench(&example("paper").replace("simulator:", &fault))
            .run(&["sftt"])
            .ends(3)
            .says("has tripped");
        // The sweeps since the last change of the span are the rows.
        let sent = run.sent("analyzer");
        let rows = sent
            .iter()
            .rev()
            .skip_while(|message| !message.contains("TRAC? "));
        let swept = rows
            .take_while(|message| !message.contains("FREQ"))
            .filter(|message| message.contains("TRAC? "))
            .count();
        assert_eq!(
            run.file("data/spectrogram.csv").lines().count() - 1,
            swept - 1
        );
    }
}

#[test]
fn a_line_whose_level_varies_keeps_its_mean_and_earns_no_pass_on_a_peak_that_may_lie_between_rows()
{
    let lab = Lab::with_bench(&format!(
        "{RADIO}simulator: {{transmitter: {{bandwidth: 15 MHz}}}}"
    ));
    let script = r#"import "std/diagram" as diagram;
        action("transmitter_on");
        let third = |strategy| diagram::explore(strategy, 5.dBm, 201, 9, strategy).found.products[0];
        let full = third.call("full");
        let adaptive = third.call("adaptive");
        output("difference", adaptive.level - full.level);
        check("peak", adaptive.peak, #{ max: adaptive.peak.as_read + 0.1.dB });"#;
    assert!(
        lab.script(script)
            .ends(4)
            .says("or more")
            .number("difference")
            .abs()
            < 2.0
    );
}

#[test]
fn the_interferers_own_lines_do_not_move_the_carrier_to_the_analyzers_frequency() {
    let run = Lab::new()
        .run(&["dftt", "--set", "f1_start=2010MHz", "--set", "f1_points=41"])
        .ends(0);
    assert!((run.output("recognition")["carrier_hz"].as_f64().unwrap() - 2e9).abs() < 200e3);
}

#[test]
fn a_trace_that_repeats_and_a_generator_with_no_flag_for_a_trip_are_on_the_record() {
    // A trigger is lost unnoticed only where it has a message to itself.
    let fault = "simulator:\n  faults: [{role: analyzer, on: '?;', effect: {reply: '1'}}, {role: analyzer, on: 'INIT:IMM', after: 15, times: 1, effect: ignore}]";
    let bench = example("paper")
        .replace("simulator:", fault)
        .replace("interferer: {", "interferer: {driver: siglent-ssg, ");
    let report = Lab::with_bench(&bench)
        .run(&["sftt", "--set", "f1_points=21"])
        .file("report.html");
    assert!(report.contains("may not have swept") && report.contains("would go unseen"));
}

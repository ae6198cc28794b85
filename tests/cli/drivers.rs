//! Drivers against instruments that do not do as they are told.

use crate::{
    lab::{Lab, Outcome, RADIO},
    wire::{Then, intercept},
};

const MEASURE: &str = r#"let g = generator("interferer"); g.frequency = 900.MHz; g.level = 0.dBm; g.on();
    check("leak", analyzer("analyzer").level_at(900.MHz), #{ max: 0.dBm });"#;

/// Measures through a relay, and confirms that the generator ends up off.
fn with_fault(
    dialect: &str,
    role: &str,
    decide: impl FnMut(&str) -> Then + Send + 'static,
) -> (Lab, Outcome) {
    let lab = Lab::new();
    let served = lab.serve(
        Some(&RADIO.replace("{address: SIM,", "{address: SIM, timeout: 1 s,")),
        &["--dialect", dialect],
    );
    intercept(&lab, &served, role, decide);
    let outcome = lab.script(MEASURE);
    assert_eq!(served.client("interferer").query("OUTP?"), "0");
    (lab, outcome)
}

fn answer(query: &'static str, reply: impl Into<Vec<u8>>) -> impl FnMut(&str) -> Then {
    let reply = reply.into();
    move |message| {
        if message.contains(query) {
            Then::Answer(reply.clone())
        } else {
            Then::Pass
        }
    }
}

fn block(value: f32) -> Vec<u8> {
    [&b"#3804"[..], &value.to_le_bytes().repeat(201), b"\n"].concat()
}

#[test]
fn a_setting_that_is_clamped_or_refused_is_an_error() {
    let replace = |sent: &'static str, other| {
        move |message: &str| {
            if message == sent {
                Then::Send(other)
            } else {
                Then::Pass
            }
        }
    };
    with_fault("keysight", "interferer", replace(":POW 1.5", ":POW -3"))
        .1
        .ends(3)
        .says("set to 1.5 dBm, but reads back as -3 dBm");
    with_fault("keysight", "interferer", replace(":POW 1.5", ":POW 99"))
        .1
        .ends(3)
        .says("-222");
    with_fault("keysight", "interferer", replace(":OUTP ON", ":OUTP OFF"))
        .1
        .ends(3)
        .says("reads back as off");
    with_fault("rs", "analyzer", replace("DET POS", "DET SAMP"))
        .1
        .ends(3)
        .says("detector");
}

#[test]
fn a_generator_that_gives_less_than_it_says_is_an_error() {
    with_fault("rs", "interferer", answer("POW:LIM?", "-10\n"))
        .1
        .ends(3)
        .says("limit of -10 dBm set in the generator");
    with_fault("rs", "interferer", answer("PROT:TRIP?", "1\n"))
        .1
        .ends(3)
        .says("reverse-power protection");
    with_fault("keysight", "interferer", answer("POW:COND?", "+2\n"))
        .1
        .ends(3)
        .says("unlevelled");
}

#[test]
fn a_trace_that_is_short_absurd_or_all_markers_never_passes() {
    with_fault(
        "rs",
        "analyzer",
        answer("TRAC? ", &b"#18\n\n\x8c\xc2\n\n\x8c\xc2\n"[..]),
    )
    .1
    .ends(3)
    .says("2 points, not 201");
    with_fault("rs", "analyzer", answer("TRAC? ", block(-1000.0)))
        .1
        .ends(3)
        .says("cannot be a level");
    with_fault("rs", "analyzer", answer("TRAC? ", block(-9.9e37)))
        .1
        .ends(1)
        .says("not a finite number");
}

#[test]
fn a_silent_or_vanishing_analyzer_ends_the_run_in_bounded_time() {
    with_fault("rs", "analyzer", |message| {
        if message.contains("TRAC? ") {
            Then::Ignore
        } else {
            Then::Pass
        }
    })
    .1
    .ends(3)
    .says("no reply within");
    with_fault("rs", "analyzer", |message| {
        if message.contains("TRAC? ") {
            Then::Close
        } else {
            Then::Pass
        }
    })
    .1
    .ends(3)
    .says("analyzer");
}

#[test]
fn a_query_that_a_model_may_lack_is_done_without() {
    let ignore = |message: &str| {
        if ["SWE:DUR?", "SWE:TIME?"].contains(&message) {
            Then::Ignore
        } else {
            Then::Pass
        }
    };
    with_fault("rs", "analyzer", ignore)
        .1
        .ends(0)
        .says("going on without it");
}

#[test]
fn an_instrument_that_is_unknown_or_in_the_wrong_role_is_named() {
    with_fault("rs", "analyzer", answer("*IDN?", "Acme,SA1,1,1\n"))
        .1
        .ends(3)
        .says("no driver is known for \"Acme SA1\"");
    with_fault(
        "rs",
        "relays",
        answer("*IDN?", "Rohde&Schwarz,SMB100A,1,1\n"),
    )
    .1
    .ends(3)
    .says("is a generator");
}

#[test]
fn what_the_front_panel_left_behind_does_no_harm() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    served
        .client("interferer")
        .write(":POW:OFFS 10;:POW 25;:OUTP ON")
        .write("NOPE")
        .query("*OPC?");
    lab.script(r#"generator("interferer").on();"#)
        .ends(3)
        .says("15 dBm is above its limit")
        .says("from before this run");
    lab.script(MEASURE).ends(0).says("-20 dBm");
}

#[test]
fn a_snapped_bandwidth_is_reported_and_a_raw_setting_is_kept() {
    let lab = Lab::with_bench(&RADIO.replace("path_loss: 20 dB", "driver: rs-fs"));
    let outcome = lab.script(
        r#"let sa = analyzer("analyzer"); sa.rbw = 820.kHz; output("snapped", sa.rbw);
        sa.write("FREQ:STOP 2e9"); output("stop", sa.trace().frequencies[-1]);"#,
    );
    assert_eq!(
        (outcome.number("snapped"), outcome.number("stop")),
        (1e6, 2e9)
    );
    assert!(
        outcome
            .file("report.html")
            .contains("RBW 820 kHz is not available, so it is 1 MHz")
    );
}

#[test]
fn a_generator_that_drops_its_output_later_or_an_overload_that_has_passed_is_noticed() {
    let mut asked = 0;
    let drops_out = move |message: &str| {
        asked += usize::from(message.contains("PROT:TRIP?"));
        if asked == 2 && message.contains("PROT:TRIP?") {
            Then::Send("OUTP OFF;:OUTP:PROT:TRIP?;:OUTP?")
        } else {
            Then::Pass
        }
    };
    with_fault("rs", "interferer", drops_out)
        .1
        .ends(3)
        .says("reads back as off");
    with_fault("rs", "analyzer", answer("STAT:QUES:POW?", "4\n"))
        .1
        .ends(4)
        .says("overload");
    with_fault("rs", "analyzer", answer("STAT:QUES:TIME:COND?", "2\n"))
        .1
        .ends(4)
        .says("uncalibrated");
}

//! Faults that people have met with other instrument libraries, injected by the simulator.

use std::{
    io::{Read, Write},
    net::TcpListener,
    sync::LazyLock,
};

use crate::lab::{Lab, Outcome, RADIO};

const LINKS: [&str; 3] = ["socket", "vxi11", "hislip"];

/// Two traces, so that whatever the first leaves behind meets the queries of the second.
const MEASURE: &str = r#"
    let g = generator("interferer"); let sa = analyzer("analyzer");
    action("transmitter_on"); action("pad_in"); g.frequency = 936.MHz; g.level = 0.dBm; g.on();
    sa.configure(#{ center: 935.2.MHz, span: 10.MHz, points: 201, rbw: 100.kHz });
    sa.write(":BAND:VID 30000");
    output("levels", [sa.trace(), sa.trace()].map(|t| [t.slice(935.MHz, 935.4.MHz).peak.level, t.slice(935.8.MHz, 936.2.MHz).peak.level]));
    output("vbw", sa.vbw); output("pad", instrument("relays").query("PAD?"));
"#;

fn run(link: &str, simulator: &str, dialect: &str, script: &str) -> Outcome {
    let (lab, bench) = (
        Lab::new(),
        RADIO.replace("{address: SIM,", "{address: SIM, timeout: 1 s,"),
    );
    let _served = lab.serve(
        Some(&format!("{bench}simulator: {{{simulator}}}")),
        &["--link", link, "--dialect", dialect],
    );
    lab.script(script)
}

fn with(link: &str, fault: &str) -> Outcome {
    run(link, &format!("faults: [{{{fault}}}]"), "keysight", MEASURE)
}

fn levels(run: &Outcome) -> Vec<f64> {
    serde_json::from_value::<Vec<Vec<f64>>>(run.output("levels"))
        .unwrap()
        .concat()
}

/// The run has the readings of one without faults, after this many retries.
#[track_caller]
fn assert_unharmed(run: Outcome, retries: usize) {
    static CLEAN: LazyLock<Vec<f64>> =
        LazyLock::new(|| levels(&Lab::with_bench(RADIO).script(MEASURE)));
    let run = run.ends(0);
    assert_eq!(
        run.file("journal.jsonl")
            .matches("repeating the step")
            .count(),
        retries,
        "{}",
        run.stderr
    );
    assert_eq!((run.number("vbw"), run.output("pad")), (30e3, "1".into()));
    assert!(
        levels(&run)
            .iter()
            .zip(&*CLEAN)
            .all(|(a, b)| (a - b).abs() < 0.1),
        "{:?}",
        levels(&run)
    );
}

#[test]
fn a_reply_is_whole_however_it_is_split_ended_or_headed() {
    for link in LINKS {
        assert_unharmed(with(link, "role: analyzer, effect: dribble"), 0);
        assert_unharmed(with(link, "role: analyzer, effect: nul"), 0);
        for effect in ["no_terminator", "late_terminator", "long_header"] {
            assert_unharmed(
                with(
                    link,
                    &format!("role: analyzer, on: 'TRAC? ', effect: {effect}"),
                ),
                0,
            );
        }
    }
}

#[test]
fn a_line_feed_among_the_data_does_not_end_a_trace() {
    let block = format!("#3804{}", "\\n\\n\\n>".repeat(201));
    let fault =
        format!("faults: [{{role: analyzer, on: 'TRAC? ', effect: {{reply: \"{block}\"}}}}]");
    let script =
        r#"let sa = analyzer("analyzer"); sa.points = 201; output("peak", sa.trace().peak.level);"#;
    // 0x3e0a0a0a is 0.135, and the path's loss is 20 dB.
    assert_eq!(
        run("socket", &fault, "rs", script).ends(0).number("peak"),
        20.135
    );
}

#[test]
fn a_late_or_stale_reply_goes_to_no_later_query() {
    for link in LINKS {
        assert_unharmed(
            with(
                link,
                "role: interferer, on: ':POW?', after: 1, times: 1, effect: {late: 1.3 s}",
            ),
            1,
        );
        assert_unharmed(with(link, "role: analyzer, effect: stale_reply"), 0);
    }
}

#[test]
fn a_dropped_link_or_a_power_cycle_is_recovered_from_on_the_record() {
    for link in LINKS {
        for effect in ["drop", "cut", "power_cycle"] {
            let run = with(
                link,
                &format!("role: analyzer, on: 'TRAC? ', after: 1, times: 1, effect: {effect}"),
            );
            assert!(
                run.file("report.html").contains("retry 1 of 2"),
                "{}",
                run.stderr
            );
            assert_unharmed(run, 1);
        }
        assert_unharmed(
            with(
                link,
                "role: interferer, on: 'COND?', after: 2, times: 1, effect: power_cycle",
            ),
            1,
        );
        assert_unharmed(
            with(
                link,
                "role: relays, on: 'PAD 1', times: 1, effect: power_cycle",
            ),
            1,
        );
    }
}

#[test]
fn a_block_of_the_wrong_length_is_never_a_trace() {
    for (link, factor) in [
        ("socket", 0.5),
        ("socket", 2.0),
        ("vxi11", 0.5),
        ("hislip", 2.0),
    ] {
        assert_unharmed(
            with(
                link,
                &format!(
                    "role: analyzer, on: 'TRAC? ', times: 1, effect: {{block_length: {factor}}}"
                ),
            ),
            1,
        );
    }
}

#[test]
fn retries_are_bounded_and_an_enormous_block_is_refused() {
    let run = with(
        "hislip",
        "role: analyzer, on: 'TRAC? ', effect: {block_length: 1e12}",
    )
    .ends(3)
    .says("over the limit");
    assert_eq!(run.stderr.matches("repeating the step").count(), 2);
}

#[test]
fn a_frozen_instrument_is_a_timeout_by_our_own_clock() {
    with("vxi11", "role: analyzer, on: 'INIT:IMM', effect: hang")
        .ends(3)
        .says("no reply within");
    let hang = "faults: [{role: analyzer, on: 'TRAC', effect: hang}]";
    run(
        "socket",
        hang,
        "rigol-dsa",
        r#"analyzer("analyzer").trace();"#,
    )
    .ends(3)
    .says("use VXI-11");
}

#[test]
fn after_an_unknown_query_the_error_queue_says_why_and_the_link_works() {
    let script = r#"let r = instrument("relays"); try { r.query("NOPE?"); } catch (e) { print(e.message); } output("pad", r.query("PAD?"));"#;
    for link in LINKS {
        assert_eq!(
            run(link, "", "keysight", script)
                .ends(0)
                .says("-113")
                .output("pad"),
            "0"
        );
    }
}

#[test]
fn a_long_message_is_split_to_the_size_that_the_instrument_announces() {
    // Each has its LF on top. A piece that ended the message early would be a command of its own, and an error.
    let script = r#"let r = instrument("relays");
        for length in [1499, 1500, 4095, 4096, 200000] {
            let command = "PAD"; command.pad(length - 1, ' '); r.write("PAD 0"); r.write(command + "1");
            check(`${length}`, r.query("PAD?"), #{ equals: "1" });
        }"#;
    for (link, size) in [
        ("vxi11", "max_write: 1500"),
        ("vxi11", "max_write: 4096"),
        ("vxi11", ""),
        ("hislip", "max_write: 1500"),
        ("socket", ""),
    ] {
        run(link, size, "keysight", script).ends(0).says("PASS");
    }
}

#[test]
fn a_reply_that_exactly_fills_a_read_needs_no_further_one() {
    let fault = format!(
        "faults: [{{role: relays, on: 'PAD?', effect: {{reply: {}}}}}]",
        "x".repeat(65535)
    );
    let script = r#"output("length", instrument("relays").query("PAD?").len);"#;
    assert_eq!(
        run("vxi11", &fault, "keysight", script)
            .ends(0)
            .output("length"),
        65535
    );
}

#[test]
fn a_wrong_sub_address_fails_in_bounded_time_and_is_named() {
    let bench = |address: &str| {
        Lab::with_bench(&format!(
            "instruments:\n  box: {{address: '{address}', driver: scpi, timeout: 0.3 s}}"
        ))
    };
    for (link, right, wrong) in [
        ("hislip", "hislip0", "hislip7"),
        ("vxi11", "inst0", "inst7"),
    ] {
        let served = Lab::new().serve(None, &["--link", link]);
        bench(&served.address("relays").replace(right, wrong))
            .script("")
            .ends(3)
            .says(wrong);
    }
    for closes in [true, false] {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let lab = bench(&format!(
            "TCPIP0::127.0.0.1::hislip7,{}::INSTR",
            listener.local_addr().unwrap().port()
        ));
        std::thread::spawn(move || {
            let mut socket = listener.accept().unwrap().0;
            while socket
                .read(&mut [0; 64])
                .is_ok_and(|count| count > 0 && !closes)
            {}
            socket.flush()
        });
        lab.script("").ends(3).says("hislip7");
    }
}

#[test]
fn a_reverse_power_trip_stops_the_run() {
    let trip = "faults: [{role: interferer, on: 'TRIP?', after: 1, effect: trip}]";
    let script = r#"let g = generator("interferer"); g.level = 0.dBm; g.on(); check("clean", analyzer("analyzer").level_at(1.GHz), #{ max: 0.dBm });"#;
    run("socket", trip, "rs", script)
        .ends(3)
        .says("reverse-power protection");
}

#[test]
fn an_instrument_that_comes_back_as_another_ends_the_run() {
    let faults = "faults: [{role: analyzer, on: 'TRAC? ', times: 1, effect: drop},
        {role: analyzer, on: '*IDN?', after: 1, effect: {reply: 'Keysight Technologies,N9020B,OTHER,1'}}]";
    run("socket", faults, "keysight", MEASURE)
        .ends(3)
        .says("the instrument is now");
}

//! `rimlab doctor`.

use crate::lab::{Lab, RADIO};

#[test]
fn it_describes_each_instrument_and_leaves_rf_off() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    served
        .client("interferer")
        .write("NOPE")
        .query("OUTP ON;*OPC?");
    let found = lab.rimlab(&["doctor"]).ends(0);
    let facts = [
        "SIMULATED-1",
        "keysight-mxg",
        "was ON, and is now off",
        "-113",
        "round trip",
        "frequency       100 kHz to 20 GHz",
        "agrees",
    ];
    facts
        .into_iter()
        .fold(found, |found, fact| found.says(fact));
    assert_eq!(served.client("interferer").query("OUTP?"), "0");
}

#[test]
fn it_goes_on_past_a_problem_and_names_each() {
    let lab = Lab::new();
    let served = lab.serve(
        Some(&RADIO.replace("path_loss: 1.5 dB", "frequency: 900 GHz")),
        &[],
    );
    let closed = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    lab.edit_bench(
        &format!("::{}::", served.port("analyzer")),
        &format!("::{closed}::"),
    );
    let found = lab
        .rimlab(&["doctor"])
        .ends(1)
        .says("900 GHz, which is outside its range")
        .says("cannot connect");
    found.says("relays: ok").says("see interferer, analyzer.");
}

//! The paper's test over every kind of link.

use std::sync::LazyLock;

use serde_json::Value;

use crate::{
    lab::{Lab, Outcome, RADIO, Served},
    sftt::table_one,
    stand_ins::{Bus, Cable, prologix, visa_library},
};

const ROLES: [&str; 6] = [
    "interferer",
    "interferer2",
    "carrier",
    "spur",
    "analyzer",
    "relays",
];

/// With no link at all.
static DIRECT: LazyLock<Value> =
    LazyLock::new(|| Lab::new().run(&["sftt"]).ends(0).output("recognition"));

#[track_caller]
fn assert_same_table(run: Outcome) {
    let run = run.ends(0);
    assert_eq!(run.output("recognition"), *DIRECT);
    // This asserts every row of the paper's table.
    table_one(&DIRECT);
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
}

fn readdress(lab: &Lab, served: &Served, mut address: impl FnMut(usize, u16) -> String) {
    for (number, role) in (1..).zip(ROLES) {
        lab.edit_bench(served.address(role), &address(number, served.port(role)));
    }
}

#[test]
fn socket_vxi11_and_hislip() {
    for link in ["socket", "vxi11", "hislip"] {
        let lab = Lab::new();
        let _served = lab.serve(None, &["--link", link]);
        assert_same_table(lab.run(&["sftt"]));
    }
}

#[test]
fn serial_ports_and_usbtmc_devices() {
    for is_usb in [false, true] {
        let lab = Lab::new();
        let (served, mut cables) = (lab.serve(None, &[]), Vec::new());
        readdress(&lab, &served, |number, port| {
            let (cable, usb) = (Cable::to(port), lab.path(&format!("usbtmc{number}")));
            std::os::unix::fs::symlink(cable.device(), &usb).unwrap();
            let address = if is_usb {
                usb.display().to_string()
            } else {
                format!("ASRL{}::INSTR", cable.device())
            };
            cables.push(cable);
            address
        });
        assert_same_table(lab.run(&["sftt"]));
    }
}

#[test]
fn one_prologix_adapter_for_the_whole_bench() {
    let lab = Lab::new();
    let served = lab.serve(None, &[]);
    let adapter = prologix(&Bus::new(&ROLES.map(|role| served.port(role))));
    readdress(&lab, &served, |number, _| {
        format!("GPIB0::{number}::INSTR\n    adapter: PRLGX-TCPIP0::127.0.0.1::{adapter}::INTFC")
    });
    assert_same_table(lab.run(&["sftt"]));
}

#[test]
fn visa_is_loaded_when_needed_and_its_absence_gets_advice() {
    let lab = Lab::new();
    let served = lab.serve(None, &[]);
    let run =
        |out: &str, library| {
            let mut command = lab.command(&["run", "sftt", "--out", out]);
            command.envs((1..).zip(ROLES).map(|(number, role)| {
                (format!("STAND_IN_{number}"), served.port(role).to_string())
            }));
            lab.spawn(command.env("RIMLAB_VISA_LIBRARY", library), out)
                .finish()
        };
    readdress(&lab, &served, |number, _| format!("GPIB0::{number}::INSTR"));
    assert_same_table(run("with", visa_library(&lab)));
    run("without", lab.path("absent.so"))
        .ends(3)
        .says("install a VISA library");
}

#[test]
fn on_a_serial_line_a_late_reply_goes_to_no_later_query() {
    let lab = Lab::new();
    let fault =
        "simulator: {faults: [{role: relays, on: 'PAD?', times: 1, effect: {late: 1.5 s}}]}";
    let served = lab.serve(
        Some(&format!(
            "{}{fault}",
            RADIO.replace("driver: scpi", "driver: scpi, timeout: 1 s")
        )),
        &[],
    );
    let cable = Cable::to(served.port("relays"));
    lab.edit_bench(
        served.address("relays"),
        &format!(
            "ASRL{}::INSTR\n    serial: {{baud: 115200, dtr: true, rts: false}}",
            cable.device()
        ),
    );
    let run = lab.script(
        r#"let r = instrument("relays"); r.write("PAD 1");
        try { r.query("PAD?"); } catch { output("late", true); }
        output("next", r.query("REF?"));"#,
    );
    assert_eq!(
        (run.output("late"), run.output("next")),
        (true.into(), "0".into())
    );
}

#[test]
fn a_text_trace_that_comes_in_several_usb_transfers_is_whole() {
    let lab = Lab::new();
    let dribbling = format!(
        "{RADIO}simulator: {{faults: [{{role: analyzer, on: 'TRAC:DATA?', effect: dribble}}]}}"
    );
    let served = lab.serve(Some(&dribbling), &["--dialect", "siglent"]);
    let cable = Cable::to(served.port("analyzer"));
    std::os::unix::fs::symlink(cable.device(), lab.path("usbtmc0")).unwrap();
    lab.edit_bench(
        served.address("analyzer"),
        lab.path("usbtmc0").to_str().unwrap(),
    );
    let run = lab.script(r#"let sa = analyzer("analyzer"); sa.points = 751; output("points", sa.trace().levels.len);"#);
    assert_eq!(run.ends(0).number("points"), 751.0);
}

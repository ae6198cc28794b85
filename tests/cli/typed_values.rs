//! Values on the command line and in parameter files that could be misread.

use crate::lab::Lab;

const SCRIPT: &str = r#"output("limits", param("limits", [1.dB])); output("offsets", param("offsets", [1.kHz]));
    output("supplies", param("supplies", [12.0])); output("f", param("f", 1.GHz));"#;

#[test]
fn a_list_or_a_bare_frequency_that_could_be_misread_is_refused() {
    let lab = Lab::new();
    lab.write("p.rhai", SCRIPT);
    let refused = [
        ("limits=45,5dB", "write `45.5dB` for one"),
        ("limits=[30,5 dB]", "decimal comma"),
        ("supplies=13,8", "decimal comma"),
        ("offsets=[50, 75, 100 kHz]", "`50` has no unit"),
        ("f=935.2", "as in `935.2MHz`"),
    ];
    for (setting, cause) in refused {
        lab.run(&["p.rhai", "--set", setting]).ends(2).says(cause);
        lab.write("p.yaml", setting.replace('=', ": "));
        lab.run(&["p.rhai", "--params", "p.yaml"])
            .ends(2)
            .says(cause);
    }
    lab.write(
        "p.yaml",
        "limits: [30, 5 dB]\noffsets: [2e9,2.1GHz]\nsupplies: [13, 8]",
    );
    let run = lab.run(&["p.rhai", "--params", "p.yaml"]).ends(0);
    assert_eq!(
        ["limits", "offsets", "supplies"].map(|name| run.output(name)[1].as_f64()),
        [5.0, 2.1e9, 8.0].map(Some)
    );
    lab.run(&["p.rhai", "--set", "limits=45,25"])
        .ends(0)
        .says("is taken as two values");
    Lab::with_bench("transmitter: {frequency: 935.2, power: 1 W}\ninstruments: {}")
        .script("1")
        .ends(2)
        .says("as in `935.2 MHz`");
}

#[test]
fn small_powers_and_long_times_have_units_and_no_other_unit_is_suggested() {
    let lab = Lab::new();
    let run = lab
        .script(r#"output("all", [100.uW, 1.nW, 2.min, 1.5.h, 2.sec, (90.s).min]);"#)
        .ends(0);
    assert_eq!(
        run.output("all"),
        serde_json::json!([-10.0, -60.0, 120.0, 5400.0, 2.0, 1.5])
    );
    assert!(
        !lab.script("print(3.V);")
            .ends(2)
            .says("the units are")
            .stderr
            .contains("did you mean")
    );
}

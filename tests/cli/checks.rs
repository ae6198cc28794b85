//! Verdicts: a pass is earned.

use serde_json::json;

use crate::lab::{Lab, RADIO};

#[test]
fn result_json_has_the_documented_shape() {
    let lab = Lab::new();
    let outcome = lab.script(
        r#"test "A" { check("c", 51.1.dB, #{ min: 40.dB }); } output("o", #{ f: 1.5.kHz, list: [2.dBm, (), "x"] });"#,
    );
    let result = outcome.ends(0).result();
    assert_eq!(
        (&result["format"], &result["verdict"], &result["simulated"]),
        (&json!(1), &json!("pass"), &json!(true))
    );
    let check = json!({"name": "c", "value": 51.1, "unit": "dB", "min": 40.0, "verdict": "pass"});
    assert_eq!(
        result["tests"],
        json!([{"name": "A", "verdict": "pass", "checks": [check]}])
    );
    assert_eq!(
        result["outputs"],
        json!({"o": {"f": 1500.0, "list": [2.0, null, "x"]}})
    );
}

#[test]
fn what_is_not_a_sound_value_never_passes() {
    let lab = Lab::new();
    let cases = [
        (1, "0.0 / 0.0, #{ max: 1 }"),
        (1, "1.0 / 0.0, #{ min: 1 }"),
        (1, "(-1.0 / 0.0).dBm, #{ max: -60.dBm }"),
        (1, "-9.9e37, #{ max: 1 }"),
        (1, "9.91e37.dBm - 9.91e37.dBm, #{ max: 1.dB }"),
        (1, r#"parse_quantity("-9.9E+37", "dBm"), #{ max: 0.dBm }"#),
        (1, "(), #{ max: 1.dB }"),
        (1, "[].max(), #{ max: 1.dB }"),
        (1, "[1, 0.0 / 0.0, 2].max(), #{ max: 5 }"),
        (1, "max(0.0 / 0.0, 1), #{ max: 5 }"),
        (
            1,
            r#"parse_float("9.9E37") - parse_float("9.9E37"), #{ max: 5 }"#,
        ),
        (1, "1e-17, #{ max: 0 }"),
        (1, r#""a", #{ equals: "b" }"#),
        (3, "5.dB, #{ max: 10.dBm }"),
        (3, "5.dB, #{ max: 10 }"),
        (3, "5, #{ max: 10.dB }"),
        (3, r#""5", #{ max: 10 }"#),
        (3, "5.dB, #{ maxx: 10.dB }"),
        (3, "5.dB, #{ min: 1.dB, Max: 2.dB }"),
        (3, "5.dB, #{ min: 1.dB, max: () }"),
        (3, "5.dB, #{}"),
        (3, "5, #{ max: 0.0 / 0.0 }"),
        (3, "5, #{ min: 9, max: 1 }"),
        (3, "[5], #{ max: 10 }"),
    ];
    for (status, arguments) in cases {
        // Catching the error must not earn a pass either.
        let outcome = lab.script(&format!(
            r#"check("fine", true); try {{ check("x", {arguments}); }} catch {{}}"#
        ));
        assert_eq!(
            outcome.status,
            Some(status),
            "{arguments}\n{}",
            outcome.stderr
        );
    }
}

#[test]
fn a_reading_at_the_floor_decides_only_what_it_can() {
    let lab = Lab::with_bench(RADIO);
    let measure = r#"action("transmitter_on"); let sa = analyzer("analyzer"); let buried = sa.level_at(900.MHz);
        let attenuation = sa.level_at(935.2.MHz) - buried;"#;
    let cases = [
        (0, r#"check("x", attenuation, #{ min: 70.dB });"#),
        (4, r#"check("x", attenuation, #{ min: 140.dB });"#),
        (4, r#"check("x", attenuation, #{ max: 140.dB });"#),
        (
            4,
            r#"check("x", buried - sa.level_at(901.MHz), #{ max: 40.dB });"#,
        ),
        (4, r#"check("x", attenuation < 140.dB);"#),
        (4, r#"check("x", buried.value, #{ min: -140 });"#),
        (0, r#"check("x", attenuation > 70.dB);"#),
        (
            4,
            r#"let x; test "a" { x = buried.dBm; } test "b" { check("x", x, #{ min: -140 }); }"#,
        ),
        (
            4,
            r#"check("x", ((buried.mW + buried.mW) / 2).mW, #{ min: -140.dBm });"#,
        ),
        (
            4,
            r#"check("x", linspace(buried, buried, 2)[0], #{ min: -140.dBm });"#,
        ),
        (
            4,
            r#"check("x", abs(sa.peak_near(900.MHz, 5.kHz).frequency - 900.MHz), #{ max: 6.kHz });"#,
        ),
        (0, r#"print(buried.as_read.value); check("x", true);"#),
    ];
    for (status, check) in cases {
        assert_eq!(
            lab.script(&format!("{measure}{check}")).status,
            Some(status),
            "{check}"
        );
    }
}

#[test]
fn an_overloaded_reading_or_a_neighbours_skirt_is_inconclusive() {
    let lab = Lab::with_bench(&RADIO.replace("path_loss: 20 dB", "path_loss: 3 dB"));
    let script = |setup: &str, hz: &str| {
        format!(
            r#"action("transmitter_on"); let sa = analyzer("analyzer"); {setup} check("x", sa.level_at({hz}), #{{ max: 30.dBm }});"#
        )
    };
    lab.script(&script("", "935.2.MHz")).ends(0);
    lab.script(&script("sa.attenuation = 0.dB;", "935.2.MHz"))
        .ends(4)
        .says("overload");
    lab.script(&script("", "935.203.MHz")).ends(4);
}

#[test]
fn a_failed_check_goes_on_and_a_failed_requirement_ends_the_run_whatever_catches_it() {
    let lab = Lab::new();
    assert_eq!(
        lab.script(r#"check("a", false); output("after", true);"#)
            .ends(1)
            .output("after"),
        true
    );
    let escapes = [
        "try { require(\"r\", false); } catch {}",
        "try { [1].map(|x| require(\"r\", false)); } catch {}",
        "[2, 1].sort(|a, b| { require(\"r\", 1, #{ min: 2 }); 0 });",
    ];
    for escape in escapes {
        let outcome = lab
            .script(&format!(r#"defer(|| output("deferred", true)); test "t" {{ {escape} output("after", true); }}"#))
            .ends(1);
        assert_eq!(
            outcome.result()["outputs"],
            json!({"deferred": true}),
            "{escape}"
        );
    }
}

#[test]
fn tests_nest_in_loops_and_functions_and_take_the_worst_verdict_inside() {
    let lab = Lab::new();
    let outcome = lab.script(
        r#"fn at(n) { test `n = ${n}` { check("small", n, #{ max: 1 }); return; } }
        test "outer" { for n in 1..=2 { at(n); } }
        for n in 0..2 { test "skipped" { break; } }
        try { test "broken" { throw "no"; } } catch {}"#,
    );
    let result = outcome.ends(3).result();
    let tests: Vec<String> = result["tests"]
        .as_array()
        .unwrap()
        .iter()
        .map(|test| format!("{} {}", test["name"], test["verdict"]).replace('"', ""))
        .collect();
    assert_eq!(
        tests,
        [
            "outer fail",
            "outer / n = 1 pass",
            "outer / n = 2 fail",
            "skipped done",
            "broken error"
        ]
    );
}

#[test]
fn a_product_that_a_slightly_mistuned_carrier_has_moved_is_not_read_as_the_floor() {
    let script = r#"action("transmitter_on"); let g = generator("interferer"); g.frequency = 2000.075.MHz; g.level = -23.dBm; g.on();
        let sa = analyzer("analyzer"); let product = sa.level_at(1999.925.MHz);
        check("x", sa.level_at(2.GHz) - product, #{ min: 60.dB });"#;
    let bench = |true_hz: &str| {
        format!(
            "{}simulator: {{transmitter: {{frequency: {true_hz}}}}}",
            RADIO.replace("935.2 MHz", "2 GHz")
        )
    };
    Lab::with_bench(&bench("2 GHz")).script(script).ends(1);
    for true_hz in ["2000.003 MHz", "1999.9962 MHz", "2000.02 MHz"] {
        assert!(
            matches!(
                Lab::with_bench(&bench(true_hz)).script(script).status,
                Some(1 | 4)
            ),
            "{true_hz}"
        );
    }
}

#[test]
fn a_detector_that_can_miss_a_tone_cannot_show_that_there_is_none() {
    let script = r#"action("transmitter_on"); let sa = analyzer("analyzer");
        sa.configure(#{ start: 1900.1.MHz, stop: 2.3.GHz, rbw: 10.kHz, detector: "sample" });
        check("x", sa.trace().peak.level, #{ max: -20.dBm });"#;
    Lab::new().script(script).ends(4).says("tones may read low");
}

#[test]
fn what_a_trace_cannot_resolve_does_not_pass() {
    let model = "simulator: {transmitter: {frequency: 935.22 MHz, spurs: [{frequency: 906.03 MHz, level: -40 dB}]}}";
    let lab = Lab::with_bench(&format!("{}{model}", crate::lab::RADIO));
    let run = |settings: &str, check: &str| {
        let opening = r#"action("transmitter_on"); let sa = analyzer("analyzer");"#;
        lab.script(&format!(
            "{opening} sa.configure(#{{ {settings} }}); check(\"it\", {check});"
        ))
    };
    let band = "#{ max: [[830.MHz, 0.dBm], [906.01.MHz, 0.dBm], [906.01.MHz, -50.dBm], [906.04.MHz, -50.dBm], [906.04.MHz, 0.dBm], [930.MHz, 0.dBm]] }";
    let sweep = "start: 830.MHz, stop: 930.MHz, rbw: 10.kHz";
    run(sweep, &format!("sa.trace(), {band}"))
        .ends(4)
        .says("use more points");
    run(
        &format!("{sweep}, points: 20001"),
        &format!("sa.trace(), {band}"),
    )
    .ends(1);
    run(
        "",
        &format!("[830.MHz, 930.MHz], [-20.dBm, -60.dBm], {band}"),
    )
    .ends(4)
    .says("no point lies under");
    run(
        "",
        &format!("[830.MHz, 930.MHz], [-55.dBm, -60.dBm], {band}"),
    )
    .ends(0);

    let error =
        |most: &str| format!("abs(sa.trace().peak.frequency - 935.2.MHz), #{{ max: {most} }}");
    run("span: 100.MHz", &error("500.Hz"))
        .ends(4)
        .says("too far apart");
    run("span: 100.MHz", &error("200.kHz")).ends(0);
    run("span: 100.kHz, rbw: 1.kHz", &error("500.Hz")).ends(1);

    let error = "(sa.trace().peak.frequency - 935.2.MHz)";
    run(
        "span: 100.MHz",
        &format!("abs({error} / 935.2.MHz) * 1e6, #{{ max: 1 }}"),
    )
    .ends(4);
    run("span: 100.MHz", &format!("abs({error}) < 500.Hz")).ends(4);

    let power = "sa.trace().channel_power(935.2.MHz, 1.MHz), #{ max: 18.dBm }";
    run(
        r#"span: 3.MHz, rbw: 30.kHz, detector: "sample", averages: 10"#,
        power,
    )
    .ends(4)
    .says("`rms` detector");
    run(r#"span: 3.MHz, rbw: 30.kHz, detector: "rms""#, power).ends(0);
}

#[test]
fn a_limit_on_a_recognition_holds_against_a_short_burst_and_a_sharp_top() {
    let check = |transmitter: &str, limit: i32| {
        let lab = Lab::with_bench(&format!(
            "{}simulator: {{transmitter: {{{transmitter}}}}}",
            crate::lab::RADIO
        ));
        lab.script(&format!(
            r#"import "std/diagram" as diagram; action("transmitter_on");
            check("all", diagram::explore("d", 0.dBm, 201, 9).found, #{{ max: {limit}.dBm }});"#
        ))
    };
    let quiet = "reverse_coupling: -40 dB";
    check(quiet, -30).ends(0);
    let burst =
        "oscillations: [{f1: [960 MHz, 962 MHz], frequency: [900 MHz, 901 MHz], level: -30 dB}]";
    check(&format!("{quiet}, {burst}"), -30)
        .ends(4)
        .says("on no line");
    // Close to the carrier the product is as strong as with no tuning, which fails this limit.
    check("", -12).ends(1);
    assert!(matches!(check("bandwidth: 4 MHz", -12).status, Some(1 | 4)));
}

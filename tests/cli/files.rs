//! Files from other instruments and programs: `inspect`, and loading them in scripts.

use std::fs;

use serde_json::{Value, json};

use crate::lab::{Lab, assert_near, repository};

/// Each holds the same made-up trace, with the name of its maker and its unit.
const EXPORTS: [(&str, &str, &str); 10] = [
    ("x_series.csv", "Keysight X-series", "dBuV"),
    ("esa.csv", "Keysight ESA", "dBm"),
    ("handheld.csv", "Keysight handheld", "dBmV"),
    ("fieldfox.csv", "Keysight FieldFox", "dBm"),
    ("rohde_schwarz.dat", "Rohde & Schwarz", "dBm"),
    ("siglent.csv", "Siglent", "dBm"),
    ("rigol.csv", "Rigol", "dBm"),
    ("anritsu.csv", "Anritsu", "dBm"),
    ("tektronix.csv", "Tektronix", "dBuVPerMeter"),
    ("plain.csv", "plain table", "dBm"),
];

pub fn sample(name: &str) -> String {
    fs::read_to_string(repository(&format!("tests/samples/files/{name}"))).unwrap()
}

fn inspect(content: impl AsRef<[u8]>, options: &[&str]) -> Value {
    let lab = Lab::new();
    lab.write("saved", content);
    serde_json::from_str(
        &lab.rimlab(&[&["inspect", "saved", "--json"], options].concat())
            .ends(0)
            .stdout,
    )
    .unwrap()
}

fn pick(found: &Value, keys: &[&str]) -> Value {
    keys.iter().map(|key| found[key].clone()).collect()
}

#[track_caller]
fn assert_is_the_trace(found: &Value) {
    let figures = pick(
        found,
        &["points", "first_hz", "last_hz", "peak_hz", "peak_level"],
    );
    assert_eq!(figures, json!([5, 100e6, 104e6, 102e6, -20.75]), "{found}");
}

#[test]
fn every_makers_export_is_known_by_its_content_and_keeps_its_unit_and_settings() {
    for (name, maker, unit) in EXPORTS {
        let found = inspect(sample(name), &[]);
        assert_is_the_trace(&found);
        assert_eq!(
            pick(&found, &["format", "unit", "assumed"]),
            json!([maker, unit, []]),
            "{name}"
        );
        let has_rbw = !["fieldfox.csv", "rigol.csv", "plain.csv"].contains(&name);
        assert_eq!(found["rbw_hz"].as_f64(), has_rbw.then_some(300e3), "{name}");
    }
    assert_eq!(
        inspect(sample("siglent.csv"), &[])["settings"]["RBW"],
        "300000.0 Auto"
    );
}

#[test]
fn an_export_reads_the_same_after_an_editor_or_a_spreadsheet() {
    for (name, _, unit) in EXPORTS {
        let clean = sample(name).replace('\r', "");
        let european = if clean.contains(';') {
            clean.clone()
        } else {
            clean.replace(',', ";").replace('.', ",")
        };
        let utf16 = "\u{feff}"
            .encode_utf16()
            .chain(clean.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect();
        let saved: [Vec<u8>; 5] = [
            utf16,
            european.replace(";-", ";−").into(),
            european.replace(';', "\t").replace('\n', "\r\n\r\n").into(),
            clean.to_uppercase().into(),
            format!(
                "\u{feff}Unit 7 at 900 MHz\n\n{}",
                clean.trim_start_matches(|c: char| c == '#' || c.is_ascii_digit())
            )
            .into(),
        ];
        for bytes in saved {
            let found = inspect(&bytes, &[]);
            assert_is_the_trace(&found);
            assert!(
                found["unit"]
                    .as_str()
                    .is_some_and(|found| found.eq_ignore_ascii_case(unit)),
                "{found}"
            );
        }
    }
}

#[test]
fn small_analyzers_tables_are_read_and_what_is_assumed_is_said() {
    let levels = ["-70.5", "-61.25", "-20.75", "-65.5", "-71.25"];
    let table = |header: &str, row: fn(usize, &str) -> String| {
        let rows: Vec<String> = (100..)
            .zip(levels)
            .map(|(mhz, level)| row(mhz, level))
            .collect();
        format!(
            "{header}{}",
            rows.into_iter().rev().collect::<Vec<_>>().join("\n")
        )
    };
    let saved = [
        (table("", |mhz, level| format!("{mhz}000000, {level}")), 2),
        (table("", |mhz, level| format!("{mhz}.000 {level}")), 2),
        (
            table("Sweep at 900 kHz\n", |mhz, level| format!("{level};{mhz}")),
            2,
        ),
        (table("", |mhz, level| format!("{mhz}M,{level} dBm")), 0),
        (
            table("# Frequency in kHz   Level in dBm\n", |mhz, level| {
                format!("  {mhz}000   {level}")
            }),
            0,
        ),
        (
            table("Hz,dBm,Remark\n", |mhz, level| {
                format!("{mhz}e6,{level},seen twice")
            }),
            0,
        ),
        (
            table(
                "time,freq_mhz,rbw_hz,limit_dbm,power_dbm\n",
                |mhz, level| format!("1700000{mhz},{mhz},300,-{mhz},{level}"),
            ),
            0,
        ),
        (
            table("# MHz dB\n", |mhz, level| format!("{mhz} {level}")),
            0,
        ),
        (
            table("No,Power (dBm),Freq (GHz)\n", |mhz, level| {
                format!("{},{level},0.{mhz}", 104 - mhz)
            }),
            0,
        ),
    ];
    for (content, assumptions) in &saved {
        let found = inspect(content, &[]);
        assert_is_the_trace(&found);
        assert_eq!(
            found["assumed"].as_array().unwrap().len(),
            *assumptions,
            "{content}"
        );
    }
    let told = inspect(
        &saved[1].0,
        &["--frequency-unit", "kHz", "--level-unit", "dBµV"],
    );
    assert_eq!(
        pick(&told, &["first_hz", "unit", "assumed"]),
        json!([100e3, "dBuV", []])
    );
    assert_eq!(inspect(b"f/MHz;U/dB\xb5V\n1;2\n3;4\n", &[])["unit"], "dBuV");
}

#[test]
fn another_trace_can_be_chosen_but_not_an_unused_one() {
    for (name, number, peak) in [
        ("x_series.csv", "3", -23.75),
        ("rohde_schwarz.dat", "2", -19.75),
        ("rohde_schwarz.dat", "3", -29.75),
        ("anritsu.csv", "2", -19.75),
    ] {
        assert_eq!(
            inspect(sample(name), &["--trace", number])["peak_level"],
            peak
        );
    }
    let lab = Lab::new();
    lab.write("all.csv", sample("x_series.csv"));
    lab.rimlab(&["inspect", "all.csv", "--trace", "1"])
        .ends(2)
        .says("not in use");
    lab.rimlab(&["inspect", "all.csv", "--trace", "4"])
        .ends(2)
        .says("the file has 3");
}

#[test]
fn a_damaged_or_ambiguous_file_is_refused_with_its_cause_and_line() {
    let cut = |name: &str, lines: usize| {
        sample(name)
            .lines()
            .take(lines)
            .collect::<Vec<_>>()
            .join("\n")
    };
    let refused = [
        (
            "1e6,-1.5\n2e6,-2\n3e6,oops\n4e6,-4\n5e6,-5\n".to_owned(),
            "f:3:",
            "`oops` is not a number",
        ),
        (
            "1e6,-1.5\n2e6,-2\nlost\n4e6,-4\n5e6,-5\n".into(),
            "f:3:",
            "the trace goes on",
        ),
        (
            "1e6,-1.5\n2e6,-2\n3e6".into(),
            "f:3:",
            "needs a frequency and a level",
        ),
        (
            "1O0,-1.5\n200,-2\n300,-3".into(),
            "f:1:",
            "`1O0` is not a number",
        ),
        (
            "MHz,dBm\n,-1.5\n200,-2\n300,-3".into(),
            "f:2:",
            "needs a frequency and a level",
        ),
        (
            "100,-1.5\n200,-2\n#DIV/0!,-3\n400,-4\n500,-5".into(),
            "f:3:",
            "is not a number",
        ),
        ("0,1\n1e6,-2.5\n2e6,-3".into(), "f:1:", "columns' numbers"),
        (
            "1,90E+09;-1\n1,90E+09;-2\n1,90E+09;-3\n1,91E+09;-2".into(),
            "f:2:",
            "this frequency repeats",
        ),
        (
            "f,level\n1000000,-55,99\n2000000,-54,08\n".into(),
            "f:2:",
            "decimal commas",
        ),
        (
            "1,000,000,-55.5\n2,000,000,-54.5\n".into(),
            "f:1:",
            "thousands",
        ),
        ("1.000;-55,5\n2.000;-54,5\n".into(), "f:1:", "thousands"),
        (
            "1e6,-1.5\n2e6,-2\n1e6,-3\n2e6,-4\n".into(),
            "f:3:",
            "also in line 1",
        ),
        (
            "Time (s),Level (dBm)\n0.1,-5\n0.2,-6\n".into(),
            "f:2:",
            "zero-span",
        ),
        (cut("x_series.csv", 14), "f:14:", "declares 5 points"),
        (cut("fieldfox.csv", 9), "f:9:", "no END"),
        (cut("splitter.ts", 13), "f:12:", "cut short"),
        (cut("splitter.ts", 11), "f:9:", "declares 2 frequencies"),
        (
            "# MHz S DB R 50\n1 0 0 -1 0 -1 0 0 0\n2 0 0 -1 0\n".into(),
            "f:3:",
            "has 9 numbers",
        ),
        ("# MHz S MA R 50\n1 -3 0\n".into(), "f:2:", "negative"),
        (
            "# MHz H MA R 50\n1 3 0\n".into(),
            "f:1:",
            "only S, Y and Z parameters",
        ),
        (
            "f1_hz,fr_hz,level_dbm\n1,2,-3,5\n".into(),
            "f:2:",
            "decimal comma",
        ),
    ];
    let lab = Lab::new();
    for (content, place, cause) in refused {
        lab.write("f", &content);
        lab.rimlab(&["inspect", "f"])
            .ends(2)
            .says(place)
            .says(cause);
    }
}

#[test]
fn touchstone_files_give_the_path_between_any_two_ports() {
    let figures = |content: &str, options: &[&str]| {
        pick(
            &inspect(content, options),
            &["ports", "points", "last_hz", "first_db", "last_db"],
        )
    };
    let (amplifier, splitter) = (sample("amplifier.s2p"), sample("splitter.ts"));
    assert_eq!(figures(&amplifier, &[]), json!([2, 2, 200e6, 20.0, 0.0]));
    assert_eq!(
        figures(
            &amplifier.to_lowercase().replace('.', ","),
            &["--ports", "2,1"]
        ),
        json!([2, 2, 200e6, -40.0, -40.0])
    );
    assert_eq!(
        figures(&splitter, &["--ports", "2,3"]),
        json!([3, 2, 2e9, -32.0, -5.0])
    );
    assert_eq!(
        figures(&splitter.replace("Lower", "Upper"), &["--ports", "3,1"]),
        json!([3, 2, 2e9, -22.0, -3.0])
    );
    // With two ports alone, version 1 has S21 before S12.
    let by_rows = "[Version] 2.0\n# Hz S RI\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Network Data]\n9 0 0 1 0\n6 8 0 0\n";
    assert_eq!(figures(by_rows, &[]), json!([2, 1, 9.0, 20.0, 20.0]));
    let row = |row: usize| {
        (1..=5)
            .map(|column| format!("{}-{row}{column} 0", if column == 5 { "\n" } else { " " }))
            .collect::<String>()
    };
    let point = |khz: u8| format!("{khz}{}\n", (1..=5).map(row).collect::<Vec<_>>().join("\n"));
    let descending = format!("# kHz S DB R 50\n{}{}", point(2), point(1));
    assert_eq!(
        figures(&descending, &["--ports", "5,3"]),
        json!([5, 2, 2e3, -35.0, -35.0])
    );
}

#[test]
fn every_kind_of_file_can_be_plotted() {
    let lab = Lab::new();
    for name in ["tektronix.csv", "splitter.ts", "matrix.csv", "peaks.csv"] {
        lab.write(name, sample(name));
        lab.rimlab(&["inspect", name, "--plot", "it.svg"])
            .ends(0)
            .says("Taken for");
        assert!(
            fs::read_to_string(lab.path("it.svg"))
                .unwrap()
                .contains(name)
        );
    }
    lab.rimlab(&["inspect", "matrix.csv", "--plot", "it.csv"])
        .ends(2)
        .says(".png or .svg");
}

#[test]
fn a_script_gets_traces_in_dbm_and_is_told_what_was_assumed() {
    let lab = Lab::new();
    for name in ["x_series.csv", "tektronix.csv", "amplifier.s2p"] {
        lab.write(name, sample(name));
    }
    lab.write("bare.csv", "1,-3.5\n2,-4\n");
    let run = lab.script(
        r#"let trace = load_trace("x_series.csv");
        output("peak", trace.peak.level);
        output("loss", load_touchstone("amplifier.s2p").loss_at(125.MHz));
        output("first", load_trace("bare.csv").frequencies[0]);
        save("trace", trace);"#,
    );
    // 0 dBm is 106.99 dBµV in 50 Ω.
    assert_near(run.number("peak"), -20.75 - 106.99, 0.001);
    assert_eq!([run.number("loss"), run.number("first")], [-15.0, 1e6]);
    assert!(run.file("report.html").contains("taken as MHz"));
    for saved in ["trace.csv", "trace.npz"] {
        assert_eq!(
            inspect(fs::read(run.folder.join("data").join(saved)).unwrap(), &[])["peak_level"],
            -127.74
        );
    }
    lab.script(r#"load_trace("tektronix.csv");"#)
        .ends(3)
        .says("cannot be turned into dBm");
    lab.script(r#"load_touchstone("amplifier.s2p").loss_at(1.GHz);"#)
        .ends(3)
        .says("is outside");
}

#[test]
#[ignore = "needs the reference data"]
fn real_instruments_files_give_their_known_values() {
    let data = repository("../shared/data");
    let expected: Value =
        serde_json::from_slice(&fs::read(data.join("expected.json")).unwrap()).unwrap();
    let files = expected.as_object().unwrap().iter();
    let files: Vec<_> = files
        .filter(|(name, _)| name.starts_with("traces/") || name.starts_with("touchstone/"))
        .collect();
    assert!(files.len() >= 20);
    for (name, values) in files {
        let found = inspect(fs::read(data.join(name)).unwrap(), &[]);
        for (key, value) in values.as_object().unwrap() {
            let is_near = value
                .as_f64()
                .zip(found[key].as_f64())
                .is_some_and(|(a, b)| (a - b).abs() < 1e-5);
            assert!(
                is_near || found[key] == *value,
                "{name}: {key} is {}, not {value}",
                found[key]
            );
        }
    }
}

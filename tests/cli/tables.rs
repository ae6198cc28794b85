//! Tables as people keep them: level sweeps, path losses, long tables and `load_table`.

use std::fs;

use serde_json::{Value, json};

use crate::lab::{Lab, Outcome, assert_near, repository};

fn sample(name: &str) -> Vec<u8> {
    fs::read(repository(&format!("tests/samples/tables/{name}"))).unwrap()
}

fn run_fit(content: impl AsRef<[u8]>, options: &[&str]) -> Outcome {
    let lab = Lab::new();
    lab.write("table", content);
    lab.rimlab(&[&["fit", "table", "--json"], options].concat())
}

#[track_caller]
fn fit(content: impl AsRef<[u8]>, options: &[&str]) -> Value {
    serde_json::from_str(&run_fit(content, options).ends(0).stdout).unwrap()
}

/// An amplifier with 15 dB of gain. `row` gets the row's number, the input and the output, in dBm.
fn amplifier(header: &str, row: fn(usize, f64, f64) -> String) -> String {
    let rows = (0..8).map(|index| {
        let input = 2.0 * index as f64 - 20.0;
        row(index, input, input + 15.0) + "\n"
    });
    format!("{header}\n{}", rows.collect::<String>())
}

fn milliwatts(dbm: f64) -> f64 {
    10_f64.powf(dbm / 10.0)
}

#[test]
fn an_inch_mark_is_text_and_a_name_that_looks_like_a_comment_is_refused() {
    let header = "Cable,Pin (dBm),Length,Pout (dBm)";
    let inches = amplifier(header, |_, x, y| format!("12\" red,{x},6\" long,{y}"));
    let fitted = fit(inches, &[]);
    assert_eq!(fitted["points_used"], 8);
    assert_near(
        fitted["compression"]["gain_db"].as_f64().unwrap(),
        15.0,
        1e-9,
    );

    let named = amplifier(header, |index, x, y| {
        format!("{}{index},{x},long,{y}", ["a", "#"][index % 2])
    });
    run_fit(&named, &[]).ends(2).says("begins like a comment");
    assert_eq!(fit(named.replace('#', "# "), &[])["points_used"], 4);
}

#[test]
fn decibels_that_are_no_power_are_not_passed_off_as_dbm() {
    let warning = |header: &str| {
        let table = amplifier(header, |_, x, y| format!("{x},{y}"));
        run_fit(table, &[]).ends(0).stderr
    };
    assert!(warning("Pin (dBm),Pout (dBFS)").contains("results from it are in dBFS"));
    assert_eq!(warning("Pin (dBm),Pout (dBm)"), "");
}

#[test]
fn a_level_sweep_is_read_whatever_its_units_and_other_columns() {
    let tables = [
        amplifier("Pin (dBm),Pout (dBW)", |_, x, y| {
            format!("{x},{}", y - 30.0)
        }),
        amplifier("Pin [mW];Pout [W]", |_, x, y| {
            format!("{:.7};{:.9}", milliwatts(x), milliwatts(y - 30.0)).replace('.', ",")
        }),
        amplifier("Pin/dBµV\tPout/dBm", |_, x, y| {
            format!("{}\t{y}", x + 106.9897)
        }),
        amplifier("\"Pin\n(dBm)\",\"Pout\r\n(dBW)\",Remark", |index, x, y| {
            format!("{x},{},{}", y - 30.0, ["", "\"warm,\nagain\""][index % 2])
        }),
        amplifier("Pout_dBm,Pin_dBm", |_, x, y| format!("{y},{x}")),
        amplifier(",Pin,Pout", |index, x, y| format!("{index},{x},{y}")),
        amplifier("#,Pin,Pout", |index, x, y| format!("{},{x},{y}", index + 1)),
        amplifier("Time,Pin,Pout,Remark", |index, x, y| {
            format!(
                "2025-01-02 10:00:0{index},{x},{y},{}",
                ["", "warm; again"][index % 2]
            )
        }),
        amplifier("t (s),Pin,Pout,Gain (dB),Idd (mA)", |index, x, y| {
            format!("{index},{x},{y},15,{}", 100 + index)
        }),
        amplifier("Pin,Pout,Remark\ndBm,mW", |_, x, y| {
            format!("{x},{}", milliwatts(y))
        }),
        amplifier("Pin（dBm）,Pout（dBW）\n-,-", |_, x, y| {
            format!("{x},{}", y - 30.0)
        }),
        amplifier("Pin mW,Pout W", |_, x, y| {
            format!("{},{}", milliwatts(x), milliwatts(y - 30.0))
        }),
        amplifier("Power(dBm),S21(DB),S21(DEG)", |index, x, _| {
            format!("{x},15,{index}")
        }),
        amplifier("in,out", |_, x, y| {
            format!("{x} dBm,{} uW", milliwatts(y + 30.0))
        }),
        amplifier(
            "Unit 7\nPin (dBm)   Pout (dBW)\n---------  ----------",
            |_, x, y| format!("  {x}   {}", y - 30.0),
        ),
        amplifier("# Pin(dBm) Pout(dBW)", |_, x, y| {
            format!("{x}\t{}", y - 30.0)
        }),
        amplifier("| Pin | Pout |\n|---|---|", |_, x, y| {
            format!("| {x} | {y} |")
        }),
        amplifier("No,Name,Pin,Pout", |index, x, y| {
            format!("{index},A,{x},{y}")
        }) + ",Mean,-13,9\nEnd of report\n",
    ];
    for content in tables
        .into_iter()
        .map(String::into_bytes)
        .chain(["levels.xlsx", "levels.ods"].map(sample))
    {
        println!("{}", String::from_utf8_lossy(&content[..60]));
        let found = fit(content, &[]);
        assert_near(found["slope"].as_f64().unwrap(), 1.0, 1e-3);
        assert_near(
            found["compression"]["gain_db"].as_f64().unwrap(),
            15.0,
            1e-3,
        );
        assert!(
            found["uses"]
                .as_array()
                .unwrap()
                .iter()
                .all(|used| used == "used")
                && found["sweeps"].is_null()
        );
    }
    let bare = amplifier("a,b,c", |index, x, y| {
        format!("{},{},{x}", index * index, milliwatts(y))
    });
    let named = fit(bare, &["--x", "c", "--y", "2", "--y-unit", "mW"]);
    assert_near(named["constant_db"].as_f64().unwrap(), 15.0, 1e-6);
}

#[test]
fn a_level_sweep_that_could_be_misread_is_refused_with_the_way_out() {
    let refused = [
        (
            amplifier("Pin,Pout,IM3", |_, x, y| format!("{x},{y},{}", 3.0 * x)),
            "choose with --x and --y among Pin, Pout, IM3",
        ),
        (
            amplifier("Pout,Level", |_, x, y| format!("{y},{x}")),
            "the input seems to be the column `Level`",
        ),
        (
            amplifier("", |index, x, y| {
                format!("{},{x}", y + 0.01 * (index % 3) as f64)
            }),
            "the input seems to be the column `2`",
        ),
        (
            amplifier("Pin,Pout", |_, x, y| format!("{x},5,{y},5")),
            "decimal comma",
        ),
        (
            amplifier("Frequency (MHz),Level (dBm)", |index, _, y| {
                format!("{index},{y}")
            }),
            "no two columns of levels",
        ),
        (
            amplifier("Pin (dBm),Pout (W)", |_, x, y| format!("{x},{y}")),
            "-5 W is below zero",
        ),
        (
            amplifier("Pin,Pout", |index, x, y| {
                format!("{x},{y} {}", ["dBm", "dB"][index / 7])
            }),
            "the unit changes here",
        ),
        (
            amplifier("Pin,Pout", |index, x, y| {
                format!("{x},{y}{}", ["", "x"][usize::from(index == 0)])
            }),
            "`-5x` is not a number",
        ),
        ("\u{1}\u{2}\u{3}\u{4}\u{5}1,2".into(), "it is a binary file"),
        (
            amplifier("Pin (dBm),Vout_pp (V)", |index, x, _| {
                format!("{x},1.{index}")
            }),
            "not RMS values",
        ),
        ("%PDF-1.7".into(), "it is a PDF"),
    ];
    for (content, cause) in refused {
        run_fit(content, &[]).ends(2).says(cause);
    }
}

#[test]
fn each_sweep_of_a_table_gets_its_own_fit() {
    let gains = |found: &Value| -> Vec<(String, f64)> {
        let gain = |sweep: &Value| {
            (
                sweep["name"].as_str().unwrap().to_owned(),
                sweep["compression"]["gain_db"].as_f64().unwrap().round(),
            )
        };
        found["sweeps"]
            .as_array()
            .unwrap()
            .iter()
            .map(gain)
            .collect()
    };
    let by_frequency = fit(sample("sweeps.csv"), &[]);
    assert_eq!(
        gains(&by_frequency),
        [("900".into(), 20.0), ("1800".into(), 23.0)]
    );
    assert!(by_frequency["slope"].is_null());

    let interleaved = amplifier("Pin,Supply (V),Pout", |_, x, y| {
        format!("{x},5,{y}\n{x},12,{}", y + 2.0)
    });
    assert_eq!(
        gains(&fit(interleaved, &[])),
        [("5".into(), 15.0), ("12".into(), 17.0)]
    );

    let twice = amplifier("Pin,Pout", |_, x, y| format!("{x},{y}")).repeat(2);
    let repeats = fit(&twice, &[]);
    assert_eq!(gains(&repeats), [("1".into(), 15.0), ("2".into(), 15.0)]);
    assert_eq!(repeats["points_used"], 16);
    assert!(fit(twice, &["--by", "none"])["sweeps"].is_null());

    let switched = amplifier("Range,Pin,Pout", |index, x, y| {
        format!("{},{x},{y}", ["low", "high"][index / 4])
    });
    assert!(fit(switched, &[])["sweeps"].is_null());
}

fn with_loss(path: &str, content: impl AsRef<[u8]>) -> Outcome {
    let lab = Lab::with_bench(&format!(
        "instruments:\n  analyzer: {{address: SIM, path_loss: {path}}}"
    ));
    lab.write("own.csv", content);
    lab.script(r#"output("loss", path_at("analyzer", 2.GHz).loss);"#)
}

#[test]
fn a_loss_table_is_read_as_its_headings_or_the_bench_file_say() {
    let tables: [(&str, Vec<u8>); 10] = [
        ("own.csv", sample("s21.csv")),
        ("own.csv", sample("sections.txt")),
        ("{table: own.csv, sheet: short}", sample("cables.xlsx")),
        (
            "own.csv",
            "Freq (MHz),Return Loss (dB),Insertion Loss (dB)\n100,22,1.5\n3000,20,1.5".into(),
        ),
        (
            "own.csv",
            "No,Date,f,Loss\n,,GHz,dB\n1,2025-01-02,0.1,1.5\n2,2025-01-02,3,1.5".into(),
        ),
        ("own.csv", "100 MHz,1.5 dB\n3 GHz,1.5 dB".into()),
        (
            "own.csv",
            "! DATA Freq,S21\n! FREQ UNIT MHz\n! DATA UNIT dB\nBEGIN\n100,-1.5\n3000,-1.5\nEND"
                .into(),
        ),
        (
            "{table: own.csv, frequency_unit: MHz}",
            "100,1.5\n3000,1.5".into(),
        ),
        (
            "{table: own.csv, frequency_unit: MHz, column: 2}",
            "Frequency,1,2\n100,9.5,1.5\n3000,9.5,1.5".into(),
        ),
        (
            "{table: own.csv, negative: true}",
            "MHz,Loss\n100,-1.5\n3000,-1.5".into(),
        ),
    ];
    for (path, content) in tables {
        println!("{}", String::from_utf8_lossy(&content[..12]));
        let run = with_loss(path, content).ends(0);
        assert_near(run.number("loss"), 1.5, 1e-9);
    }
}

#[test]
fn a_loss_table_that_could_be_misread_names_the_rivals_and_the_key() {
    let refused: [(Vec<u8>, &str); 9] = [
        (
            "MHz,Attenuator (dB),S21 (dB)\n100,10,-11\n3000,10,-13".into(),
            "several columns could be the loss",
        ),
        (
            "MHz,loss_db_per_100m\n100,1\n3000,3".into(),
            "not the loss of the whole path",
        ),
        (
            "100,1.5\n3000,1.5".into(),
            "{table: own.csv, frequency_unit: MHz}",
        ),
        (
            "MHz,Loss A,Loss B\n100,1.5,3\n3000,1.5,3".into(),
            "(Loss A, Loss B): write `path_loss: {table: own.csv, column: NAME OR NUMBER}`",
        ),
        (
            "MHz,Return loss (dB)\n100,22\n3000,20".into(),
            "is a path's loss in dB",
        ),
        (
            "MHz,S21 (real),S21 (imag)\n100,-0.5,0.1\n3000,-0.5,0.1".into(),
            "is a path's loss in dB",
        ),
        ("MHz,S21\n100,0.1\n3000,0.1".into(), "gains, not losses"),
        ("Zeit (s),Loss (dB)\n1e9,1.5\n3e9,1.5".into(), "holds times"),
        (
            sample("cables.xlsx"),
            "`Short` and `Long`: write `path_loss: {table: own.csv, sheet: NAME}`",
        ),
    ];
    for (content, cause) in refused {
        with_loss("own.csv", content).ends(2).says(cause);
    }
}

#[test]
fn a_script_loads_a_table_as_quantities_numbers_and_text() {
    let lab = Lab::new();
    lab.write("channels.csv", "Name;Serial;f (MHz);Power (W);Supply (V);Dwell;Limit\nlow;007;144,5;10;13,8;2 s;60\nhigh;012;146;1;;500 ms;45,5\n");
    lab.write("levels.xlsx", sample("levels.xlsx"));
    let run = lab.script(r#"output("rows", load_table("channels.csv", #{ units: #{ Limit: "dB" } }).map(|row| row.values().map(|cell| `${cell}`)));
        output("first", load_table("levels.xlsx", #{ sheet: "Sweep" })[0].Pout);"#).ends(0);
    let expected = json!([
        ["2 s", "60 dB", "low", "40 dBm", "007", "13.8", "144.5 MHz"],
        ["500 ms", "45.5 dB", "high", "30 dBm", "012", "", "146 MHz"]
    ]);
    assert_eq!(run.output("rows"), expected);
    assert_eq!(run.number("first"), -5.0);
    lab.write("modes.csv", "Mode,Pout (dBm)\nMin,10\nMid,20\nMax,30\n");
    assert_eq!(
        lab.script(r#"output("rows", load_table("modes.csv").len);"#)
            .number("rows"),
        3.0
    );
    lab.script(r#"load_table("channels.csv", #{ units: #{ Name: "dB" } });"#)
        .ends(3)
        .says("`low` is not a number");
}

/// A mixer whose LO is three times a frequency of the sweep, with a 4·f1 line that says nothing of the LO.
fn mixer_peaks(header: &str) -> String {
    let lines = [
        (1.0, 1.0, -20),
        (4.0, 0.0, -100),
        (-2.0, 2.0, -85),
        (-4.0, 3.0, -115),
    ];
    let rows = (0..25).flat_map(|step| {
        let f1 = 1700.0 + 25.0 * f64::from(step);
        lines.map(|(z1, z3, dbm)| format!("{f1},{},{dbm}\n", z1 * f1 + z3 * 6000.0))
    });
    format!("{header}\n{}", rows.collect::<String>())
}

#[test]
fn a_long_table_is_read_by_its_headings_or_by_flag_and_a_third_of_the_carrier_is_not_taken() {
    let lab = Lab::new();
    lab.write("usual.csv", mixer_peaks("f1 (MHz),f_r (MHz),Power (dBm)"));
    lab.write("own.csv", mixer_peaks("drive_MHz,found_MHz,power_dBm"));
    lab.rimlab(&["recognize", "usual.csv"])
        .ends(0)
        .says("ft = 6 GHz");
    lab.rimlab(&["recognize", "own.csv"])
        .ends(2)
        .says("`f1_hz,fr_hz,level_dbm`, or name them in that order with --columns");
    lab.rimlab(&["recognize", "own.csv", "--columns", "drive,found,3"])
        .ends(0)
        .says("ft = 6 GHz");
    lab.rimlab(&["recognize", "usual.csv", "--carrier", "6000"])
        .ends(2)
        .says("as in `6000MHz`");

    let columns = ",901,902,903,904,905,906,907,908\n900,-1,-2,-3,-4,-5,-6,-7,-8\n910,-1,-2,-3,-4,-5,-6,-7,-8\n";
    lab.write("matrix.csv", format!("f1_mhz\\fr_mhz{columns}"));
    lab.rimlab(&["inspect", "matrix.csv"])
        .ends(0)
        .says("8, from 901 MHz to 908 MHz");
    lab.write("matrix.csv", columns);
    lab.rimlab(&["recognize", "matrix.csv"])
        .ends(2)
        .says("the corner cell");
}

//! Reading a site file, and the tables and Touchstone files that it names.

use std::io::{Cursor, Write};

use crate::{
    lab::{Lab, assert_near},
    site::{TWO_TRANSMITTERS, edited, level_in, run_site, study},
};

const STATED: &str = "couplings:\n  - {between: [A, B], loss: 35 dB}\n";

fn with_table(name: &str) -> String {
    let (before, rest) = TWO_TRANSMITTERS.split_once("transmitters:").unwrap();
    format!(
        "{before}transmitters: {name}\n{}",
        &rest[rest.find("receivers:").unwrap()..]
    )
}

/// The least that makes an .xlsx file. Each sheet is a name, and rows with commas between their cells.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let cell = |text: &str| match text.parse::<f64>() {
        Ok(_) => format!("<c><v>{text}</v></c>"),
        Err(_) => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let row = |line: &str| {
        format!(
            "<row>{}</row>",
            line.split(',').map(cell).collect::<String>()
        )
    };
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |path: &str, xml: String| {
        archive
            .start_file(path, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    };
    let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut names, mut links) = (String::new(), String::new());
    for (id, (name, table)) in (1..).zip(sheets) {
        let path = format!("worksheets/{id}.xml");
        names += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#);
        links += &format!(r#"<Relationship Id="r{id}" Type="{kinds}/worksheet" Target="{path}"/>"#);
        let rows: String = table.lines().map(row).collect();
        add(
            &format!("xl/{path}"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        );
    }
    add(
        "xl/workbook.xml",
        format!(r#"<workbook xmlns:r="{kinds}"><sheets>{names}</sheets></workbook>"#),
    );
    add(
        "xl/_rels/workbook.xml.rels",
        format!("<Relationships>{links}</Relationships>"),
    );
    let book = format!(
        r#"<Relationship Id="r1" Type="{kinds}/officeDocument" Target="xl/workbook.xml"/>"#
    );
    add(
        "_rels/.rels",
        format!("<Relationships>{book}</Relationships>"),
    );
    archive.finish().unwrap().into_inner()
}

#[test]
fn radios_in_a_workbook_come_from_the_sheet_that_is_named() {
    let lab = Lab::new();
    let heading = "Name,Frequency (MHz),Power (dBm),Turn-around loss (dB)";
    let planned = format!("{heading}\nA,155,40,10\nB,158,40,12");
    let built = format!("{heading}\nA,155,47,10\nB,158,47,12");
    lab.write(
        "radios.xlsx",
        workbook(&[("Planned", &planned), ("Built", &built)]),
    );
    let found = study(&lab, &with_table("{table: radios.xlsx, sheet: Built}"), 1);
    assert_eq!(level_in(&found, "A"), 47.0 - 35.0 - 10.0 - 60.0);
    run_site(&lab, &with_table("radios.xlsx"), &[])
        .ends(2)
        .says("Planned")
        .says("Built");
}

#[test]
fn radios_in_a_table_are_those_of_the_file() {
    let lab = Lab::new();
    let expected = study(&lab, TWO_TRANSMITTERS, 1)["hits"].take();
    for table in [
        "name,frequency,power,turn_around_loss\nA,155 MHz,47 dBm,10 dB\nB,158 MHz,47 dBm,12 dB\n",
        "Name;Frequency (MHz);Power (dBW);Turn-around loss (dB);Owner\nA;155,0;17;10;Fire\nB;158,0;17;12;Taxi\n",
        "name\tfrequency_khz\tisolator\tpower_dbm\tturn_around_loss\nA\t155000\t\t47\t10\nB\t158000\t\t47\t12\n",
    ] {
        lab.write("radios.csv", table);
        assert_eq!(
            study(&lab, &with_table("radios.csv"), 1)["hits"],
            expected,
            "{table}"
        );
    }
    lab.write(
        "one.csv",
        "name,frequency_mhz,bandwidth_khz,threshold_dbm\nR,152,12.5,-116\n",
    );
    let receivers = &TWO_TRANSMITTERS
        [TWO_TRANSMITTERS.find("receivers:").unwrap()..TWO_TRANSMITTERS.find(STATED).unwrap()];
    assert_eq!(
        study(&lab, &edited(&[(receivers, "receivers: one.csv\n")]), 1)["hits"],
        expected
    );
}

#[test]
fn a_table_that_could_be_misread_is_refused() {
    let lab = Lab::new();
    for (table, cause) in [
        (
            "name,frequency,power\nA,155,47 dBm\nB,158,47 dBm\n",
            "radios.csv:2",
        ),
        (
            "name,frequency_mhz,power\nA,155,50 W\nB,158,50\n",
            "radios.csv:3",
        ),
        (
            "name,frequency_mhz,power_w\nA,155,50\nB,158,5,50\n",
            "radios.csv:3",
        ),
        (
            "name,frequency_mhz,power_w\nA,155,50\nB,158,\n",
            "B needs a `power`",
        ),
        (
            "name,frequency_mhz,power_w\nA,155,50\nB,tbd,50\n",
            "radios.csv:3",
        ),
        (
            "name,frequency_mhz,power_w,isolater\nA,155,50,30\nB,158,50,30\n",
            "did you mean `isolator`",
        ),
        (
            "name,frequency_mhz,power_w,x_m\nA,155,50,3\nB,158,50,4\n",
            "height_m",
        ),
        (
            "name,frequency_mhz,power_w\nA,155,50\n#2,158,50\nC,170,50\n",
            "like a comment",
        ),
        (
            "name,frequency_mhz,bandwidth_khz,power_w\nA,155,25,50\nB,158,,50\n",
            "`bandwidth` is empty",
        ),
        (
            "name,frequency_mhz,power_w,Gain (dBd)\nA,155,50,6\nB,158,50,6\n",
            "is not known",
        ),
    ] {
        lab.write("radios.csv", table);
        run_site(&lab, &with_table("radios.csv"), &[])
            .ends(2)
            .says(cause);
    }
}

#[test]
fn couplings_come_from_a_mast_from_positions_or_from_a_shared_antenna() {
    let lab = Lab::new();
    let rows = "-20 0 -33 0 -70 0\n-33 0 -20 0 -80 0\n-70 0 -80 0 -20 0\n";
    lab.write("mast.s3p", format!("# MHz S DB R 50\n140 {rows}170 {rows}"));
    let level = |top: &str, [a, b, r]: [&str; 3]| {
        let [a, b, r] =
            [("A", a), ("B", b), ("R", r)].map(|(name, keys)| format!("name: {name}, {keys},"));
        let site = edited(&[
            (STATED, top),
            ("name: A,", &a),
            ("name: B,", &b),
            ("name: R,", &r),
        ]);
        level_in(&study(&lab, &site, 1), "A")
    };
    assert_eq!(
        level("mast: mast.s3p", ["port: 1", "port: 2", "port: 3"]),
        47.0 - 33.0 - 10.0 - 70.0
    );
    assert_eq!(
        level("mast: mast.s3p", ["port: 1", "port: 1", "port: 3"]),
        47.0 - 10.0 - 70.0
    );
    let wavelength_m = |mhz: f64| 299.792_458 / mhz;
    let side_by_side = 22.0 + 20.0 * (50.0 / wavelength_m(158.0)).log10() - 3.0;
    let stacked = 28.0 + 40.0 * (20.0 / wavelength_m(152.0)).log10();
    let positions = [
        "position_m: [0, 0, 20]",
        "position_m: [30, 40, 20], gain_dbi: 3",
        "position_m: [0, 0, 40]",
    ];
    assert_near(
        level("", positions),
        47.0 - side_by_side - 10.0 - stacked,
        0.01,
    );
}

#[test]
fn an_isolators_touchstone_file_gives_its_loss_and_its_isolation() {
    let lab = Lab::new();
    let row = "-20 0 -0.5 0 -28 0 -20 0\n";
    lab.write(
        "isolator.s2p",
        format!("# MHz S DB R 50\n140 {row}170 {row}"),
    );
    let site = edited(&[("10 dB}", "10 dB, isolator: isolator.s2p}")]);
    assert_eq!(
        level_in(&study(&lab, &site, 1), "A"),
        47.0 - 35.0 - 28.0 - 10.0 - 0.5 - 60.0
    );
    let dual = edited(&[("10 dB}", "10 dB, isolator: [isolator.s2p, isolator.s2p]}")]);
    assert_eq!(
        level_in(&study(&lab, &dual, 1), "A"),
        47.0 - 35.0 - 56.0 - 10.0 - 1.0 - 60.0
    );
    let swapped = edited(&[(
        "10 dB}",
        "10 dB, isolator: {touchstone: isolator.s2p, ports: [2, 1]}}",
    )]);
    run_site(&lab, &swapped, &[])
        .ends(2)
        .says("ports are swapped");
}

#[test]
fn a_mistake_is_shown_at_its_line() {
    let lab = Lab::new();
    let in_block_style = "  - name: B\n    frequency: 158\n    power: 50 W\n";
    for (old, new, line, cause) in [
        ("158 MHz", "158", 4, "add the unit"),
        ("12.5 kHz", "12.5", 6, "add the unit"),
        ("-116 dBm", "116 dBm", 6, "threshold"),
        ("47 dBm", "47", 3, "unit"),
        ("name: B", "name: A", 4, "already"),
        ("[A, B]", "[A, Bee]", 8, "no radio `Bee`"),
        ("35 dB", "-35 dB", 8, "positive figure"),
        ("12 dB", "-12 dB", 4, "positive figure"),
        (
            "turn_around_loss: 12",
            "attenuation: 12",
            4,
            "less than the 30 dB",
        ),
        (
            "turn_around_loss: 12 dB",
            "model: missing",
            4,
            "cannot read",
        ),
        (
            "turn_around_loss: 12 dB",
            "turnaround_loss: 12 dB",
            4,
            "turnaround_loss",
        ),
        ("turn_around_loss: 12 dB", "port: 2", 4, "`mast`"),
        ("threshold", "power", 6, "a receiver has no `power`"),
        (", bandwidth: 12.5 kHz", "", 6, "R needs a `bandwidth`"),
        ("default", "max_order: 15\ndefault", 1, "from 2 to 9"),
        ("default", "format: 2\ndefault", 1, "format 2"),
        (
            "35 dB}\n",
            "35 dB}\n  - {between: [B, A], loss: 9 dB}",
            9,
            "already",
        ),
        (
            "  - {name: B, frequency: 158 MHz, power: 47 dBm, turn_around_loss: 12 dB}\n",
            in_block_style,
            5,
            "add the unit",
        ),
    ] {
        let outcome = run_site(&lab, &edited(&[(old, new)]), &[]).ends(2);
        outcome.says(cause).says(&format!("site.yaml:{line}:"));
    }
}

#[test]
fn a_site_past_the_stated_size_is_refused() {
    let lab = Lab::new();
    let many: String = (0..300)
        .map(|k| {
            format!(
                "  - {{name: T{k}, frequency: {} MHz, power: 1 W}}\n",
                400 + k
            )
        })
        .collect();
    run_site(
        &lab,
        &edited(&[("receivers:", &format!("{many}receivers:"))]),
        &[],
    )
    .ends(2)
    .says("the limit is 50000000");
    let new = "new_transmitter: {name: N, from: 1 MHz, to: 9 GHz, step: 100 Hz, power: 1 W}";
    run_site(&lab, &format!("{TWO_TRANSMITTERS}{new}"), &[])
        .ends(2)
        .says("narrow its range");
}

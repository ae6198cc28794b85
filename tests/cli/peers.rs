//! Against third-party programs, which `.ci/run` installs. `RIMLAB_PYTHON` names the interpreter.

use std::{
    io::{BufRead, BufReader},
    process::{Child, ChildStdout, Command, Stdio},
};

use serde_json::Value;

use crate::lab::{Lab, NASTY_SERIAL, assert_near, repository};

pub fn python(script: &str) -> Command {
    let mut command =
        Command::new(std::env::var_os("RIMLAB_PYTHON").unwrap_or_else(|| "python3".into()));
    command.arg(repository("tests/peers").join(script));
    command
}

/// Runs a peer that prints JSON.
pub fn report_of(command: &mut Command) -> Value {
    let output = command.output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
#[ignore = "needs PyVISA and pyvisa-py"]
fn pyvisa_reads_a_binary_trace_from_the_simulator() {
    for (dialect, link) in [
        ("keysight", "socket"),
        ("rs", "socket"),
        ("keysight", "vxi11"),
        ("rs", "hislip"),
    ] {
        let lab = Lab::new();
        let served = lab.serve(None, &["--dialect", dialect, "--link", link]);
        let trace = report_of(
            python("pyvisa_trace.py").args([served.address("carrier"), served.address("analyzer")]),
        );
        assert_eq!(
            (&trace["points"], &trace["peak_index"]),
            (&1001.into(), &500.into())
        );
        // The paper's 17 dBm, less 20 dB of path loss.
        assert_near(trace["peak_dbm"].as_f64().unwrap(), -3.0, 0.3);
    }
}

/// Starts a peer that stands in front of a port, and prints its own.
fn in_front_of(
    port: &str,
    script: &str,
) -> (Child, String, std::io::Lines<BufReader<ChildStdout>>) {
    let mut child = python(script)
        .arg(port)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    (child, lines.next().unwrap().unwrap(), lines)
}

#[test]
#[ignore = "needs python-vxi11"]
fn our_vxi11_client_measures_through_a_server_built_on_python_vxi11() {
    let lab = Lab::new();
    let served = lab.serve(None, &[]);
    let (mut peer, port, _) = in_front_of(&served.port("analyzer").to_string(), "vxi11_server.py");
    lab.edit_bench(
        served.address("analyzer"),
        &format!("TCPIP0::127.0.0.1,{port}::INSTR"),
    );
    let run = lab.run(&["sftt"]);
    peer.kill().and_then(|()| peer.wait()).unwrap();
    assert_eq!(
        run.ends(0).output("recognition"),
        Lab::new().run(&["sftt"]).output("recognition")
    );
}

#[test]
#[ignore = "needs tshark"]
fn tshark_decodes_our_hislip_client_without_a_malformed_packet() {
    let lab = Lab::new();
    let served = lab.serve(None, &["--link", "hislip"]);
    let own = served.address("analyzer").split([',', ':']).nth(5).unwrap();
    let (mut peer, port, mut lines) = in_front_of(own, "hislip_capture.py");
    lab.edit_bench(&format!(",{own}::"), &format!(",{port}::"));
    let run = lab.run(&["sftt", "--set", "f1_points=41"]);
    assert!(peer.wait().unwrap().success());
    let decoded: Value = serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap();
    let sent = run
        .ends(0)
        .file("traffic.jsonl")
        .matches(r#""analyzer","flow":"sent""#)
        .count();
    // Initialize, DataEnd, DeviceClearComplete, AsyncMaximumMessageSize, AsyncInitialize, AsyncDeviceClear.
    assert_eq!(
        decoded,
        serde_json::json!({"kinds": [0, 7, 8, 15, 17, 19], "messages": sent, "faulty": 0})
    );
}

#[test]
#[ignore = "needs NumPy"]
fn numpy_loads_our_archive_and_we_load_its() {
    let lab = Lab::new();
    let outcome = lab.run(&["sftt", "--set", "f1_points=41"]);
    let loaded = report_of(python("numpy_archive.py").arg(outcome.folder.join("data")));
    assert_eq!(
        loaded,
        serde_json::json!({"shape": [41, 1001], "rbw_hz": 820e3, "same_as_csv": true})
    );
    let table = |file: &str| {
        lab.rimlab(&["recognize", &format!("run-0/data/{file}")])
            .ends(0)
            .stdout
    };
    assert_eq!(
        ["from_numpy.npz", "stored.npz"].map(table),
        ["spectrogram.csv"; 2].map(table)
    );
}

#[test]
#[ignore = "needs Chromium and Playwright"]
fn in_a_browser_the_diagram_answers_the_pointer_and_a_row_highlights_its_line() {
    let lab = Lab::new();
    let outcome = lab.run(&["sftt"]);
    let seen = report_of(python("browser.py").arg(outcome.folder.join("report.html")));
    assert_eq!(
        (&seen["errors"], &seen["requests"], &seen["broken_images"]),
        (&Value::Array(vec![]), &Value::Array(vec![]), &0.into())
    );
    // The middle of the diagram is where the interferer lies on the carrier.
    let readout = seen["readout"].as_str().unwrap();
    assert!(
        readout.starts_with("f1 2000 MHz\nfr 2000 MHz\n1"),
        "{readout}"
    );
    assert_eq!(seen["highlighted"], serde_json::json!(["5"]));
}

#[test]
#[ignore = "needs pdftotext and junitparser"]
fn other_programs_find_the_verdict_every_check_and_an_awkward_serial_number_in_the_reports() {
    let lab = Lab::new();
    lab.write("t.rhai", r#"for i in 0..150 { check(`first offset ${i};`, i.dB, #{ max: 200.dB }); } plot([1, 2], [3, 4]); check("=1+1", false);"#);
    let run = lab
        .run(&["t.rhai", "--serial", NASTY_SERIAL, "--pdf"])
        .ends(1);
    let text = Command::new("pdftotext")
        .arg("-layout")
        .arg(run.folder.join("report.pdf"))
        .arg("-")
        .output()
        .unwrap()
        .stdout;
    let text = String::from_utf8(text).unwrap();
    let pages: Vec<&str> = text.split_terminator('\x0c').collect();
    assert!(
        pages.len() > 3 && (0..150).all(|i| text.contains(&format!("first offset {i};"))),
        "{text}"
    );
    assert!(pages[0].contains(NASTY_SERIAL) && pages[pages.len() - 1].contains("Approved by"));
    for (number, page) in (1..).zip(&pages) {
        assert!(
            page.contains(&format!("Page {number} of {}", pages.len()))
                && page.contains("FAIL")
                && page.contains("SIMULATED")
        );
        assert!(
            page.contains("Margin") || !page.contains("first offset"),
            "{page}"
        );
    }
    let expected = serde_json::json!({"xml": NASTY_SERIAL, "cases": 152, "failures": ["=1+1"], "html": NASTY_SERIAL, "csv": [NASTY_SERIAL, "'=1+1"]});
    assert_eq!(
        report_of(python("read_reports.py").arg(&run.folder)),
        expected
    );
}

#[test]
#[ignore = "needs RsWaveform and NumPy"]
fn rswaveform_reads_our_upload_and_numpy_finds_its_aclr_and_bandwidth() {
    let lab = Lab::new();
    let paper = std::fs::read_to_string(repository("examples/paper.yaml")).unwrap();
    let model = format!("{paper}  instruments:\n    carrier: {{model: SMBV100B}}\n");
    let served = lab.serve(Some(&model), &[]);
    let own = served.port("carrier").to_string();
    let (mut peer, port, mut lines) = in_front_of(&own, "uploaded_waveform.py");
    lab.edit_bench(&format!("::{own}::"), &format!("::{port}::"));
    let run = lab.script(
        r#"let drive = generator("carrier");
        let sa = analyzer("analyzer");
        output("crest_db", drive.modulate(#{ channel: 5.MHz }));
        drive.frequency = 2.GHz;
        for (level, k) in [-15.dBm, -12.dBm] {
            drive.level = level;
            drive.on();
            let channels = sa.aclr(#{ bandwidth: 4.5.MHz, spacing: 5.MHz, count: 1 }).channels;
            output(`lower_db${k}`, channels[0].ratio);
            output(`upper_db${k}`, channels[1].ratio);
            output(`occupied_hz${k}`, sa.occupied_bandwidth(#{ span: 15.MHz }).bandwidth);
        }"#,
    );
    assert!(peer.wait().unwrap().success());
    let numpy: Value = serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap();
    let run = run.ends(0);

    assert_near(
        run.number("crest_db"),
        numpy["crest_db"].as_f64().unwrap(),
        0.2,
    );
    for side in ["lower_db", "upper_db"] {
        assert!(numpy["plain"][side].as_f64().unwrap() >= 60.0);
    }
    for drive in 0..2 {
        let ours = |name: &str| run.number(&format!("{name}{drive}"));
        let theirs = |name: &str| numpy["amplified"][drive][name].as_f64().unwrap();
        assert_near(ours("lower_db"), theirs("lower_db"), 0.2);
        assert_near(ours("upper_db"), theirs("upper_db"), 0.2);
        assert_near(ours("occupied_hz") / theirs("occupied_hz"), 1.0, 0.02);
    }
}

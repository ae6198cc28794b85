//! Whatever is absurdly large or deep is refused, with the limit.

use std::{fs::File, io::Write};

use zip::{ZipWriter, write::SimpleFileOptions};

use crate::lab::Lab;

#[test]
fn a_file_past_its_size_is_refused_unread() {
    let lab = Lab::new();
    for (name, megabytes, command) in [("big.rhai", 33, "run"), ("big.csv", 1025, "inspect")] {
        File::create(lab.path(name))
            .unwrap()
            .set_len(megabytes << 20)
            .unwrap();
        lab.rimlab(&[command, name])
            .ends(2)
            .says(&format!("limit of {} MiB", megabytes - 1));
    }
    lab.write(
        "many.ts",
        "[Version] 2.0\n#\n[Number of Ports] 4000000000\n1 2 3\n",
    );
    lab.rimlab(&["inspect", "many.ts"])
        .ends(2)
        .says("limit of 256");
}

#[test]
fn an_archive_is_judged_by_what_it_says_it_holds_before_it_is_unpacked() {
    let header = |shape: &str| {
        let text = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}\n");
        [
            b"\x93NUMPY\x01\x00",
            &(text.len() as u16).to_le_bytes()[..],
            text.as_bytes(),
        ]
        .concat()
    };
    let entries = [
        (header("(100000, 100000)"), "limit of 5000000 values"),
        (header(&"(".repeat(900)), "not that of a plain array"),
        (
            b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(),
            "not that of a plain array",
        ),
    ];
    let lab = Lab::new();
    for (entry, cause) in entries {
        let mut archive = ZipWriter::new(File::create(lab.path("bomb.npz")).unwrap());
        archive
            .start_file("f1_hz.npy", SimpleFileOptions::default())
            .unwrap();
        archive.write_all(&entry).unwrap();
        archive.finish().unwrap();
        lab.rimlab(&["recognize", "bomb.npz"]).ends(2).says(cause);
    }
}

#[test]
fn deep_nesting_and_multiplying_aliases_are_refused() {
    let lab = Lab::new();
    let laughs: String = (1..30)
        .map(|n| format!("a{n}: &a{n} [*a{0}, *a{0}, *a{0}, *a{0}]\n", n - 1))
        .collect();
    for yaml in [
        format!("level: {}", "[".repeat(100_000)),
        format!("a0: &a0 [1]\n{laughs}"),
    ] {
        lab.write("set.yaml", yaml);
        lab.rimlab(&["run", "sftt", "--params", "set.yaml"])
            .ends(2)
            .says("set.yaml");
    }
    lab.script(&format!("let x = {};", "(".repeat(100_000)))
        .ends(2);
}

#[test]
fn a_sweep_of_absurd_size_is_refused_before_any_row() {
    let lab = Lab::new();
    for (procedure, setting) in [
        ("sftt", "f1_points=1000000"),
        ("sftt", "f1_points=1e12"),
        ("sftt", "fr_points=1e9"),
        ("dftt", "f1_points=100000"),
    ] {
        let run = lab.run(&[procedure, "--set", setting]);
        assert!(
            matches!(run.status, Some(2 | 3)) && run.stderr.contains("0000"),
            "{setting}: {}",
            run.stderr
        );
        assert!(!run.folder.join("data").exists());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_runaway_script_ends_at_its_line_with_a_report_even_under_a_cap_of_2_gb() {
    let scripts = [
        "let s = \"x\";\nloop { try { s += s; } catch {} }",
        "let all = #{ items: [1] };\nloop { all.items += all.items; }",
        "let items = [];\nitems.pad(1_000_000_000_000, 0);",
        "let ratio = 1.dB;\nloop { check(\"carrier\", ratio, #{ max: 2.dB }); }",
    ];
    for script in scripts {
        let lab = Lab::new();
        lab.write("p.rhai", script);
        let mut capped = std::process::Command::new("sh");
        capped.args([
            "-c",
            "ulimit -v 2000000; exec \"$0\" run p.rhai --out out 2>&1 >/dev/null",
            env!("CARGO_BIN_EXE_rimlab"),
        ]);
        assert_eq!(
            capped
                .current_dir(lab.path(""))
                .output()
                .unwrap()
                .status
                .code(),
            Some(3),
            "{script}"
        );
        let report = std::fs::read_to_string(lab.path("out/report.html")).unwrap();
        assert!(
            report.contains("size limit") && report.contains("p.rhai:2"),
            "{script}"
        );
    }
}

#[test]
fn a_sweep_that_is_too_large_is_refused_before_any_rf() {
    let lab = Lab::new();
    let own = r#"action("transmitter_on"); let g = generator("interferer"); g.level = 0.dBm; g.on();
        spectrogram(g, analyzer("analyzer"), linspace(1.9.GHz, 2.1.GHz, 100_000));"#;
    for run in [
        lab.run(&[
            "sftt",
            "--set",
            "f1_points=100001",
            "--set",
            "fr_points=100001",
        ]),
        lab.script(own),
    ] {
        assert!(!run.ends(2).says("take fewer points").folder.exists());
    }
}

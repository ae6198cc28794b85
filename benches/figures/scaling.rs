//! The time and memory of the usual commands, and of each kind of file at ten times its usual size.

use std::fmt::Write;

use crate::process::{Scratch, in_turns};

pub fn commands(scratch: &Scratch) {
    scratch.outputs("sftt");
    println!("| Command | Time | Memory |\n|---|---|---|");
    for command in [
        "run sftt",
        "run survey",
        "run dftt",
        "recognize last/data/spectrogram.csv",
    ] {
        let [seconds] = in_turns(7, [scratch.rimlab(command)]);
        println!(
            "| `rimlab {command}` | {seconds:.2} s | {:.0} MB |",
            scratch.megabytes(command)
        );
    }
}

/// The paper's sweep with this many rows and columns, in every form, in a folder of that name.
fn write_diagrams(scratch: &Scratch, name: &str, rows: usize, columns: usize) {
    scratch.outputs(&format!(
        "sftt --set f1_points={rows} --set fr_points={columns} --set rbw=820kHz"
    ));
    let matrix = scratch.read("last/data/spectrogram.csv");
    scratch.write(&format!("{name}/matrix.csv"), &matrix);
    std::fs::copy(
        scratch.path("last/data/spectrogram.npz"),
        scratch.path(&format!("{name}/diagram.npz")),
    )
    .expect("a copy");
    let mut lines = matrix
        .lines()
        .map(|line| line.split(',').collect::<Vec<_>>());
    let header = lines.next().expect("a header");
    let (mut long, mut peaks) = (
        String::from("f1_hz,fr_hz,level_dbm\n"),
        String::from("f1_hz,fr_hz,level_dbm\n"),
    );
    for cells in lines {
        let levels: Vec<f64> = cells
            .iter()
            .map(|cell| cell.parse().expect("a number"))
            .collect();
        let mut trace = String::from("Hz,dBm\n");
        for column in 1..cells.len() {
            let _ = writeln!(trace, "{},{}", header[column], cells[column]);
            let point = format!("{},{},{}\n", cells[0], header[column], cells[column]);
            let is_peak = levels[(column - 1).max(1)..cells.len().min(column + 2)]
                .iter()
                .all(|&dbm| dbm <= levels[column]);
            peaks += if is_peak && levels[column] > -60.0 {
                &point
            } else {
                ""
            };
            long += &point;
        }
        scratch.write(&format!("{name}/traces/{}Hz.csv", cells[0]), trace);
    }
    scratch.write(&format!("{name}/long.csv"), long);
    scratch.write(&format!("{name}/peaks.csv"), peaks);
}

pub fn files(scratch: &Scratch) {
    for (name, rows, columns, points) in
        [("usual", 201, 1001, 10_001), ("large", 2011, 1001, 100_010)]
    {
        write_diagrams(scratch, name, rows, columns);
        let lines = |line: fn(usize) -> String| (1..=points).map(line).collect::<String>();
        scratch.write(
            &format!("{name}/trace.csv"),
            lines(|n| format!("{n}000,-{}.{}\n", 60 + n % 7, n % 997)),
        );
        let network =
            lines(|n| format!("{n} -20.5 10.25 -0.{} 33.5 -0.5 33.5 -21.5 9.75\n", n % 997));
        scratch.write(
            &format!("{name}/cable.s2p"),
            format!("# MHz S DB R 50\n{network}"),
        );
    }
    write_diagrams(scratch, "wide", 201, 10_011);
    let diagrams = [
        "matrix.csv",
        "diagram.npz",
        "long.csv",
        "peaks.csv",
        "traces",
    ]
    .map(|file| ("recognize", file, "large"));
    let others = [
        ("recognize", "matrix.csv", "wide"),
        ("inspect", "trace.csv", "large"),
        ("inspect", "cable.s2p", "large"),
    ];
    println!("| File | Usual | Ten times the data | Time | Memory |\n|---|---|---|---|---|");
    for (command, file, larger) in diagrams.into_iter().chain(others) {
        let commands = ["usual", larger].map(|folder| format!("{command} {folder}/{file}"));
        let [usual, large] = in_turns(
            7,
            commands.each_ref().map(|command| scratch.rimlab(command)),
        );
        let [little, much] = commands
            .each_ref()
            .map(|command| scratch.megabytes(command));
        println!(
            "| {file}{} | {:.0} ms, {little:.0} MB | {:.0} ms, {much:.0} MB | × {:.1} | × {:.1} |",
            if larger == "wide" { ", by columns" } else { "" },
            usual * 1e3,
            large * 1e3,
            large / usual,
            much / little
        );
    }
}

//! The paper's full sweep against `rimlab sim --real-time`, beside a tuned PyVISA loop.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    process::Stdio,
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

use crate::process::{Scratch, seconds};

/// 201 times ten sweeps, by the simulated analyzer's rule for its sweep time, and the generator's settling.
const INSTRUMENT_SECONDS: f64 = 201.0 * (10.0 * 2.5 * 400e6 / (820e3 * 82e3) + 0.9e-3);

/// Passes bytes on after a delay, without holding up those behind them.
fn carry(mut from: TcpStream, mut to: TcpStream, delay: Duration) {
    let (sender, receiver) = mpsc::channel::<(Instant, Vec<u8>)>();
    thread::spawn(move || {
        let mut piece = vec![0; 1 << 16];
        while let Ok(count @ 1..) = from.read(&mut piece) {
            let _ = sender.send((Instant::now() + delay, piece[..count].to_vec()));
        }
    });
    thread::spawn(move || {
        for (due, bytes) in receiver {
            // A sleep overshoots, so the end of the wait is spun.
            thread::sleep(
                due.saturating_duration_since(Instant::now() + Duration::from_micros(150)),
            );
            while Instant::now() < due {
                thread::yield_now();
            }
            let _ = to.write_all(&bytes);
        }
        let _ = to.shutdown(Shutdown::Write);
    });
}

/// The address of a relay on loopback that adds this to each round trip.
fn delayed(address: &str, round_trip: Duration) -> String {
    let port = address
        .split("::")
        .nth(2)
        .expect("a socket's address")
        .to_owned();
    let listener = TcpListener::bind("127.0.0.1:0").expect("a port");
    let relayed = address.replace(
        &port,
        &listener.local_addr().expect("its port").port().to_string(),
    );
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let server = TcpStream::connect(format!("127.0.0.1:{port}")).expect("the simulator");
            for (from, to) in [(&client, &server), (&server, &client)] {
                to.set_nodelay(true).expect("a socket");
                carry(
                    from.try_clone().expect("a socket"),
                    to.try_clone().expect("a socket"),
                    round_trip / 2,
                );
            }
        }
    });
    relayed
}

pub fn sweeps(scratch: &Scratch) {
    let mut simulator = scratch
        .rimlab("sim --real-time")
        .stdout(Stdio::piped())
        .spawn()
        .expect("the simulator starts");
    let lines = BufReader::new(simulator.stdout.as_mut().expect("its output"))
        .lines()
        .map_while(Result::ok);
    let table: Vec<String> = lines
        .take_while(|line| !line.starts_with("Serving"))
        .collect();
    let served = table
        .iter()
        .filter(|line| line.contains("::SOCKET"))
        .map(|line| line.split_whitespace().collect::<Vec<_>>());
    let served: Vec<(&str, &str)> = served.map(|cells| (cells[0], cells[2])).collect();

    println!(
        "Instrument time: {INSTRUMENT_SECONDS:.2} s\n\n| Round trip added | rimlab | Over instrument time | PyVISA | Over instrument time |\n|---|---|---|---|---|"
    );
    for milliseconds in [0, 1] {
        let reach = |address: &str| {
            if milliseconds > 0 {
                delayed(address, Duration::from_millis(milliseconds))
            } else {
                address.into()
            }
        };
        let addresses: Vec<String> = served.iter().map(|(_, address)| reach(address)).collect();
        let bench = served
            .iter()
            .zip(&addresses)
            .fold(scratch.read("sim-bench.yaml"), |bench, ((_, old), new)| {
                bench.replace(old, new)
            });
        scratch.write("bench.yaml", bench);
        let of_role = |role: &str| {
            addresses[served
                .iter()
                .position(|(known, _)| *known == role)
                .expect("the role")]
            .as_str()
        };
        let ours = seconds(&mut scratch.rimlab("run sftt"));
        let theirs = seconds(
            &mut scratch.peer(
                "pyvisa_sweep.py",
                &["interferer", "carrier", "spur", "analyzer"]
                    .map(of_role)
                    .join(" "),
            ),
        );
        let [our_ratio, their_ratio] = [ours, theirs].map(|seconds| seconds / INSTRUMENT_SECONDS);
        println!(
            "| {milliseconds} ms | {ours:.2} s | {our_ratio:.3} | {theirs:.2} s | {their_ratio:.3} |"
        );
    }
    let _ = simulator.kill();
    let _ = simulator.wait();
}

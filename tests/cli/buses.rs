//! GPIB behind a gateway or a Prologix adapter, where one instrument can hold up all the others.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use crate::{
    lab::{Lab, RADIO, eventually},
    stand_ins::{Bus, prologix},
};

const ROLES: [&str; 4] = ["interferer", "interferer2", "analyzer", "relays"];
const CREATE_LINK: u32 = 10;
const WRITE: u32 = 11;
const READ: u32 = 12;
const CLEAR: u32 = 15;

fn word(bytes: &[u8], index: usize) -> u32 {
    u32::from_be_bytes(bytes[4 * index..][..4].try_into().unwrap())
}

fn read_record(socket: &mut TcpStream) -> Option<Vec<u8>> {
    let mut mark = [0; 4];
    socket.read_exact(&mut mark).ok()?;
    let mut record = vec![0; (word(&mark, 0) & 0x7fff_ffff) as usize];
    socket.read_exact(&mut record).ok().map(|()| record)
}

fn write_record(socket: &mut TcpStream, words: &[u32], data: &[u8]) -> Option<()> {
    let mut record: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
    record.extend(data);
    record.resize(record.len().next_multiple_of(4), 0);
    socket
        .write_all(&[&(1 << 31 | record.len() as u32).to_be_bytes()[..], &record].concat())
        .ok()
}

/// Waits for a reply, until the time is up or the client has gone.
fn await_reply(bus: &mut Bus, address: usize, client: &TcpStream, limit: Duration) -> Vec<u8> {
    let began = Instant::now();
    client.set_nonblocking(true).unwrap();
    let mut reply = Vec::new();
    // A link that is being destroyed is about to close.
    while reply.is_empty() && began.elapsed() < limit && client.peek(&mut [0]).is_err() {
        reply = bus.read(address, Duration::from_millis(5));
    }
    client.set_nonblocking(false).unwrap();
    reply
}

/// One client of the gateway. It has no device clear, and ends a reply by its character alone.
fn serve_link(mut client: TcpStream, bus: &Mutex<Bus>) -> Option<()> {
    let mut address = 0;
    loop {
        let call = read_record(&mut client)?;
        let head = [word(&call, 0), 1, 0, 0, 0, 0];
        let text = |at: usize| {
            String::from_utf8_lossy(&call[4 * at + 4..][..word(&call, at) as usize]).into_owned()
        };
        let mut bus = bus.lock().unwrap();
        let (results, data) = match word(&call, 5) {
            CREATE_LINK => {
                address = text(13).strip_prefix("gpib0,")?.parse().ok()?;
                (vec![0, 1, 0, 1 << 16], Vec::new())
            }
            WRITE => {
                bus.write(address, text(14).trim_end());
                (vec![0, word(&call, 14)], Vec::new())
            }
            READ => match await_reply(
                &mut bus,
                address,
                &client,
                Duration::from_millis(word(&call, 12).into()),
            ) {
                reply if reply.is_empty() => (vec![15, 0, 0], reply),
                reply => (vec![0, 2, reply.len() as u32], reply),
            },
            CLEAR => {
                write_record(&mut client, &[head[0], 1, 0, 0, 0, 3], &[])?;
                continue;
            }
            _ => (vec![0], Vec::new()),
        };
        drop(bus);
        write_record(&mut client, &[&head[..], &results].concat(), &data)?;
    }
}

fn gateway(bus: &Arc<Mutex<Bus>>) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (port, bus) = (listener.local_addr().unwrap().port(), bus.clone());
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let bus = bus.clone();
            client.set_nodelay(true).unwrap();
            std::thread::spawn(move || serve_link(client, &bus));
        }
    });
    port
}

/// `cargo test buses -- --nocapture` prints how long it takes.
#[test]
fn ctrl_c_in_a_long_sweep_switches_everything_off_before_a_dead_generator_is_waited_for() {
    const SCRIPT: &str = r#"action("transmitter_on");
        for role in ["interferer", "interferer2"] { let g = generator(role); g.frequency = 950.MHz; g.level = 0.dBm; g.on(); }
        skip_monitor("all", "only the ending is tested");
        analyzer("analyzer").configure(#{ span: 50.MHz, rbw: 1.kHz }); print("sweeping"); analyzer("analyzer").trace();"#;
    let model = RADIO.replace(
        "  analyzer:",
        "  interferer2: {address: SIM, max_level: 13 dBm}\n  analyzer:",
    );
    for is_gateway in [true, false] {
        let lab = Lab::new();
        let served = lab.serve(Some(&model), &["--real-time"]);
        let bus = Bus::new(&ROLES.map(|role| served.port(role)));
        let port = if is_gateway {
            gateway(&bus)
        } else {
            prologix(&bus)
        };
        for (number, role) in (1..).zip(ROLES) {
            let address = match is_gateway {
                true => format!("TCPIP0::127.0.0.1,{port}::gpib0,{number}::INSTR"),
                false => format!(
                    "GPIB0::{number}::INSTR\n    adapter: PRLGX-TCPIP0::127.0.0.1::{port}::INTFC"
                ),
            };
            lab.edit_bench(served.address(role), &address);
        }
        lab.write("t.rhai", SCRIPT);
        let running = lab.start(&["t.rhai"]);
        let log = bus.lock().unwrap().log.clone();
        eventually("the sweep", || {
            log.lock()
                .unwrap()
                .iter()
                .any(|(_, _, message)| message.contains("INIT:IMM"))
        });
        bus.lock().unwrap().dead = Some(1);
        let stopped = Instant::now();
        running.signal("INT");
        let run = running.finish().says("RF MAY STILL BE ON");

        let log = log.lock().unwrap();
        let first = |address: usize, text: &str| {
            let is_it = |(time, to, message): &&(Instant, usize, String)| {
                *time > stopped && *to == address && message.contains(text)
            };
            log.iter()
                .find(is_it)
                .unwrap_or_else(|| panic!("{text}: {log:?}"))
                .0
        };
        let (generator_off, transmitter_off) = (first(2, ":OUTP OFF"), first(4, "TX OFF"));
        println!(
            "gateway: {is_gateway}; off after {:?} and {:?}",
            generator_off - stopped,
            transmitter_off - stopped
        );
        assert!(generator_off.max(transmitter_off) < first(1, "?"));
        assert_eq!(served.client("interferer2").query("OUTP?"), "0");
        assert_eq!(served.client("relays").query("TX?"), "0");
        let unconfirmed = run.result()["safe_state"]["unconfirmed"].take();
        assert!(
            unconfirmed.as_array().unwrap().len() == 1
                && unconfirmed[0].as_str().unwrap().starts_with("interferer:"),
            "{unconfirmed}"
        );
    }
}

//! Stand-ins for a serial cable, a Prologix adapter and a VISA library, each in front of served instruments.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, ErrorKind, Read, Write},
    net::{TcpListener, TcpStream},
    path::PathBuf,
    process::Command,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use serialport::{SerialPort, TTYPort};

use crate::lab::{Lab, repository};

fn connect(port: u16) -> TcpStream {
    let socket = TcpStream::connect(("127.0.0.1", port)).unwrap();
    socket.set_nodelay(true).unwrap();
    socket
}

fn pump(mut from: impl Read + Send + 'static, mut to: impl Write + Send + 'static) {
    std::thread::spawn(move || {
        let mut piece = [0; 4096];
        loop {
            match from.read(&mut piece) {
                Ok(count @ 1..) if to.write_all(&piece[..count]).is_ok() => {}
                Err(error) if error.kind() == ErrorKind::TimedOut => {}
                _ => return,
            }
        }
    });
}

/// A pseudo-terminal that leads to a port, for as long as it is kept.
pub struct Cable(TTYPort);

impl Cable {
    pub fn to(port: u16) -> Self {
        let ((mut near, far), socket) = (TTYPort::pair().unwrap(), connect(port));
        near.set_timeout(Duration::from_secs(10)).unwrap();
        pump(
            near.try_clone_native().unwrap(),
            socket.try_clone().unwrap(),
        );
        pump(socket, near);
        Self(far)
    }

    pub fn device(&self) -> String {
        self.0.name().unwrap()
    }
}

/// A GPIB bus that has served instruments at the addresses 1, 2, and so on.
pub struct Bus {
    ports: Vec<u16>,
    devices: HashMap<usize, BufReader<TcpStream>>,
    /// This address takes messages, but does nothing and never talks.
    pub dead: Option<usize>,
    /// Each message, with its time and its address.
    pub log: Arc<Mutex<Vec<(Instant, usize, String)>>>,
}

impl Bus {
    pub fn new(ports: &[u16]) -> Arc<Mutex<Self>> {
        Arc::new(Mutex::new(Self {
            ports: ports.to_vec(),
            devices: HashMap::new(),
            dead: None,
            log: Arc::default(),
        }))
    }

    fn device(&mut self, address: usize) -> &mut BufReader<TcpStream> {
        self.devices
            .entry(address)
            .or_insert_with(|| BufReader::new(connect(self.ports[address - 1])))
    }

    pub fn write(&mut self, address: usize, message: &str) {
        self.log
            .lock()
            .unwrap()
            .push((Instant::now(), address, message.to_owned()));
        if self.dead != Some(address) {
            self.device(address)
                .get_mut()
                .write_all(format!("{message}\n").as_bytes())
                .unwrap();
        }
    }

    pub fn read(&mut self, address: usize, patience: Duration) -> Vec<u8> {
        whole_reply(self.device(address), patience)
    }
}

/// An Ethernet adapter on a bus. Returns its port.
pub fn prologix(bus: &Arc<Mutex<Bus>>) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (port, bus) = (listener.local_addr().unwrap().port(), bus.clone());
    std::thread::spawn(move || {
        // Like the real one, it serves one connection at a time, and talks only when told to read.
        for mut host in listener.incoming().flatten() {
            host.set_nodelay(true).unwrap();
            let mut address = 0;
            for line in BufReader::new(host.try_clone().unwrap())
                .lines()
                .map_while(Result::ok)
            {
                let mut bus = bus.lock().unwrap();
                match line.split(' ').collect::<Vec<_>>()[..] {
                    ["++addr", primary] => address = primary.parse().unwrap(),
                    ["++clr"] => drop(bus.devices.remove(&address)),
                    ["++read", "eoi"] => {
                        drop(host.write_all(&bus.read(address, Duration::from_millis(400))))
                    }
                    _ if line.starts_with("++") => {}
                    // The adapter drops a plus sign that is not escaped.
                    _ => bus.write(
                        address,
                        &line
                            .replace("\x1b+", "\0")
                            .replace('+', "")
                            .replace('\0', "+"),
                    ),
                }
            }
        }
    });
    port
}

/// Nothing, if the instrument does not begin to talk in time.
fn whole_reply(device: &mut BufReader<TcpStream>, patience: Duration) -> Vec<u8> {
    device.get_ref().set_read_timeout(Some(patience)).unwrap();
    let Ok([first, ..]) = device.fill_buf() else {
        return Vec::new();
    };
    let (is_block, mut reply) = (*first == b'#', Vec::new());
    device.get_ref().set_read_timeout(None).unwrap();
    if is_block {
        let mut take = |count: usize| {
            device
                .by_ref()
                .take(count as u64)
                .read_to_end(&mut reply)
                .unwrap();
            String::from_utf8_lossy(&reply[reply.len() - count..]).into_owned()
        };
        let digits = take(2)[1..].parse().unwrap();
        let length = take(digits).parse().unwrap();
        take(length);
    }
    device.read_until(b'\n', &mut reply).unwrap();
    reply
}

pub fn visa_library(lab: &Lab) -> PathBuf {
    let library = lab.path("libstandin.so");
    let mut compiler = Command::new(std::env::var_os("CC").unwrap_or_else(|| "cc".into()));
    compiler
        .args(["-shared", "-fPIC", "-o"])
        .arg(&library)
        .arg(repository("tests/visa/stand_in.c"));
    assert!(compiler.status().unwrap().success());
    library
}

//! Serves a simulated instrument on the network, from other threads, for as long as the process lives.

mod hislip;
mod socket;
mod vxi11;

use std::{
    io,
    net::{TcpListener, TcpStream},
    thread,
    time::Duration,
};

use super::Simulator;
use crate::link::{Cancel, Clock, LinkError, Wait};

/// A longer message is no SCPI, and ends the connection.
const MAX_MESSAGE_BYTES: usize = 8 << 20;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Protocol {
    Socket,
    Vxi11,
    Hislip,
}

impl Protocol {
    /// The resource string of a server of this protocol.
    pub fn address(self, host: &str, port: u16) -> String {
        match self {
            Self::Socket => format!("TCPIP0::{host}::{port}::SOCKET"),
            Self::Vxi11 => format!("TCPIP0::{host},{port}::inst0::INSTR"),
            Self::Hislip => format!("TCPIP0::{host}::hislip0,{port}::INSTR"),
        }
    }
}

/// A server waits for its client without end.
fn forever() -> Wait {
    Wait::new(Duration::MAX, &Cancel::default())
}

/// Gives each connection its own thread. A client that goes away is no error of the server's.
pub fn serve(
    simulator: &Simulator,
    port: usize,
    protocol: Protocol,
    listener: TcpListener,
) -> io::Result<()> {
    let simulator = Simulator {
        keeps_own_time: matches!(simulator.clock, Clock::Virtual(_)),
        ..simulator.clone()
    };
    let converse = move |simulator: &Simulator, socket: TcpStream| -> Result<(), LinkError> {
        socket.set_nodelay(true)?;
        match protocol {
            Protocol::Socket => socket::converse(simulator, port, &socket),
            Protocol::Vxi11 => vxi11::converse(simulator, port, socket),
            Protocol::Hislip => hislip::converse(simulator, port, socket.into()),
        }
    };
    let accept = move || {
        for socket in listener.incoming().flatten() {
            let simulator = simulator.clone();
            let _ = thread::Builder::new().spawn(move || converse(&simulator, socket));
        }
    };
    thread::Builder::new().spawn(accept).map(drop)
}

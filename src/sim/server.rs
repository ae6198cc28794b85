//! Serves a simulated instrument on a raw TCP socket.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    thread,
};

use super::Simulator;

/// A longer message is no SCPI, and ends the connection.
pub const MAX_MESSAGE_BYTES: usize = 1 << 20;

/// Answers on `listener` from other threads, for as long as the process lives.
pub fn serve_socket(simulator: &Simulator, port: usize, listener: TcpListener) -> io::Result<()> {
    let simulator = simulator.clone();
    accept(listener, move |socket| converse(&simulator, port, &socket))
}

/// Gives each connection its own thread. A client that goes away is no error of the server's.
pub fn accept(
    listener: TcpListener,
    converse: impl Fn(TcpStream) -> io::Result<()> + Clone + Send + 'static,
) -> io::Result<()> {
    let serve = move || {
        for socket in listener.incoming().flatten() {
            let converse = converse.clone();
            let _ = thread::Builder::new().spawn(move || socket.set_nodelay(true).and_then(|()| converse(socket)));
        }
    };
    thread::Builder::new().spawn(serve).map(drop)
}

fn converse(simulator: &Simulator, port: usize, mut socket: &TcpStream) -> io::Result<()> {
    let mut reader = BufReader::new(socket);
    loop {
        let mut message = Vec::new();
        (&mut reader).take(MAX_MESSAGE_BYTES as u64).read_until(b'\n', &mut message)?;
        if message.last() != Some(&b'\n') {
            return Ok(());
        }
        if let Some(mut reply) = simulator.execute(port, &message) {
            reply.push(b'\n');
            socket.write_all(&reply)?;
        }
    }
}

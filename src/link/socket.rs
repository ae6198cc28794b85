//! TCP connections.

use std::{
    io::{self, ErrorKind, Read, Write},
    net::{TcpStream, ToSocketAddrs},
    sync::mpsc,
    time::Duration,
};

use super::{
    LinkError, POLL, Wait,
    stream::{Stream, WRITE_TIMEOUT, keep},
};
use crate::platform;

/// Neither a name lookup nor a connect can be interrupted, so both happen on another thread.
pub fn connect(host: &str, port: u16, wait: &Wait) -> Result<TcpStream, LinkError> {
    let (sender, receiver) = mpsc::channel();
    let (host, limit) = (host.to_owned(), wait.remaining()?);
    std::thread::Builder::new().spawn(move || {
        let attempt = || {
            let mut outcome = Err(io::Error::other("the host name has no address"));
            for address in (host.as_str(), port).to_socket_addrs()? {
                outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, limit));
            }
            outcome
        };
        let _ = sender.send(attempt());
    })?;
    let socket = loop {
        match (receiver.recv_timeout(POLL), wait.remaining()) {
            (Ok(outcome), _) => break outcome.map_err(LinkError::Connect)?,
            (_, Err(LinkError::Timeout(_))) => {
                return Err(LinkError::Connect(ErrorKind::TimedOut.into()));
            }
            (_, remaining) => remaining?,
        };
    };
    // With Nagle's algorithm, a write and then a query wait 40 ms or more for a delayed ACK.
    socket.set_nodelay(true)?;
    socket.set_write_timeout(Some(WRITE_TIMEOUT))?;
    Ok(socket)
}

impl Stream for TcpStream {
    fn write(&mut self, bytes: &[u8]) -> Result<(), LinkError> {
        Ok(self.write_all(bytes)?)
    }

    fn read(&mut self, buffer: &mut Vec<u8>, patience: Duration) -> Result<(), LinkError> {
        if !platform::wait_readable(self, patience)? {
            return Ok(());
        }
        keep(buffer, |piece| Read::read(self, piece))
    }
}

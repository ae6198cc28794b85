//! SCPI over a raw TCP socket.

use std::{
    io::{self, ErrorKind, Read, Write},
    net::{TcpStream, ToSocketAddrs},
    sync::mpsc,
    time::Duration,
};

use super::{
    Link, LinkError, POLL, Wait,
    stream::{Stream, StreamLink},
};

const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

pub fn open(host: &str, port: u16, wait: &Wait) -> Result<Box<dyn Link>, LinkError> {
    Ok(Box::new(StreamLink::new(connect(host, port, wait)?)))
}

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
            (_, Err(LinkError::Timeout(_))) => return Err(LinkError::Connect(ErrorKind::TimedOut.into())),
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
        let mut piece = [0; 16 << 10];
        let count = if patience.is_zero() {
            self.set_nonblocking(true)?;
            let count = Read::read(self, &mut piece);
            self.set_nonblocking(false)?;
            count
        } else {
            self.set_read_timeout(Some(patience))?;
            Read::read(self, &mut piece)
        };
        match count {
            Ok(0) => return Err(LinkError::Closed),
            Ok(count) => buffer.extend_from_slice(&piece[..count]),
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}

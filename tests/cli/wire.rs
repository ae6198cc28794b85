//! Plain sockets: a client for looking at the simulator, and a relay that can spoil what passes.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{Arc, Mutex},
    time::Duration,
};

use crate::lab::{Lab, Served};

pub struct Client(BufReader<TcpStream>);

impl Client {
    pub fn connect(port: u16) -> Self {
        let socket = TcpStream::connect(("127.0.0.1", port)).unwrap();
        socket
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        socket.set_nodelay(true).unwrap();
        Self(BufReader::new(socket))
    }

    pub fn write(&mut self, message: &str) -> &mut Self {
        self.0
            .get_mut()
            .write_all(format!("{message}\n").as_bytes())
            .unwrap();
        self
    }

    pub fn query(&mut self, message: &str) -> String {
        let mut reply = String::new();
        self.write(message).0.read_line(&mut reply).unwrap();
        reply.trim_end().to_owned()
    }
}

/// What the relay does with a message from rimlab.
pub enum Then {
    Pass,
    Send(&'static str),
    Answer(Vec<u8>),
    Ignore,
    Close,
}

/// Puts a relay between rimlab and an instrument, by editing the lab's bench file.
pub fn intercept(
    lab: &Lab,
    served: &Served,
    role: &str,
    decide: impl FnMut(&str) -> Then + Send + 'static,
) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (port, decide) = (served.port(role), Arc::new(Mutex::new(decide)));
    lab.edit_bench(
        &format!("::{port}::"),
        &format!("::{}::", listener.local_addr().unwrap().port()),
    );
    std::thread::spawn(move || {
        for mut near in listener.incoming().flatten() {
            let Ok(mut far) = TcpStream::connect(("127.0.0.1", port)) else {
                return;
            };
            let (mut replies, mut back, decide) = (
                far.try_clone().unwrap(),
                near.try_clone().unwrap(),
                decide.clone(),
            );
            [&near, &far]
                .iter()
                .for_each(|socket| socket.set_nodelay(true).unwrap());
            std::thread::spawn(move || {
                let mut piece = [0; 1 << 16];
                while let Ok(count @ 1..) = replies.read(&mut piece) {
                    let _ = back.write_all(&piece[..count]);
                }
            });
            std::thread::spawn(move || {
                for message in BufReader::new(near.try_clone().unwrap())
                    .lines()
                    .map_while(Result::ok)
                {
                    let then = decide.lock().unwrap()(&message);
                    let _ = match then {
                        Then::Pass => far.write_all(format!("{message}\n").as_bytes()),
                        Then::Send(other) => far.write_all(format!("{other}\n").as_bytes()),
                        Then::Answer(reply) => near.write_all(&reply),
                        Then::Ignore => Ok(()),
                        Then::Close => break,
                    };
                }
                let _ = (near.shutdown(Shutdown::Both), far.shutdown(Shutdown::Both));
            });
        }
    });
}

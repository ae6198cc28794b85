//! Radios and relay boards that are no SCPI instruments: terminators, echo, prompts and long replies.

use std::{
    io::{BufRead, BufReader, Write},
    net::TcpListener,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use crate::lab::Lab;

/// A bench of one device, which reads messages up to the byte `end`. It sends the pieces of its
/// answer with a pause between them. Returns the messages too.
fn device(keys: &str, end: u8, answer: fn(&str) -> Vec<String>) -> (Lab, Arc<Mutex<Vec<String>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let lab = Lab::with_bench(&format!(
        "instruments:\n  radio: {{address: 'TCPIP0::127.0.0.1::{port}::SOCKET', {keys}}}"
    ));
    let messages = Arc::new(Mutex::new(Vec::new()));
    let log = messages.clone();
    std::thread::spawn(move || {
        for mut socket in listener.incoming().flatten() {
            socket.set_nodelay(true).unwrap();
            for message in BufReader::new(socket.try_clone().unwrap())
                .split(end)
                .map_while(Result::ok)
            {
                let message = String::from_utf8(message).unwrap();
                log.lock().unwrap().push(message.clone());
                for piece in answer(message.trim()) {
                    let _ = socket.write_all(piece.as_bytes());
                    std::thread::sleep(Duration::from_millis(20));
                }
            }
        }
    });
    (lab, messages)
}

const TALK: &str = r#"let radio = instrument("radio"); radio.write("TX1");
    output("info", radio.query("INFO")); output("channel", radio.query("CH"));"#;

fn reply(message: &str) -> &'static [&'static str] {
    match message {
        "INFO" => &["first", "second"],
        "CH" => &["12"],
        "TX1" => &["OK"],
        _ => &["ERROR"],
    }
}

#[test]
fn each_reply_goes_whole_to_its_own_query() {
    type Answer = fn(&str) -> Vec<String>;
    let in_lines: Answer = |message| {
        reply(message)
            .iter()
            .map(|line| format!("{line}\r\n"))
            .collect()
    };
    let like_a_shell: Answer = |message| {
        let lines = [message].into_iter().chain(reply(message).iter().copied());
        lines
            .map(|line| format!("{line}\r\n"))
            .chain(["ch> ".into()])
            .collect()
    };
    let cases: [(&str, u8, &str, Answer); 5] = [
        ("reply_gap: 1 s", b'\n', "TX1", in_lines),
        (
            "terminator: CRLF, acknowledgement: OK, reply_gap: 1 s",
            b'\n',
            "TX1\r",
            in_lines,
        ),
        (
            r#"terminator: "\r", reply_gap: 1 s"#,
            b'\r',
            "TX1",
            |message| {
                reply(message)
                    .iter()
                    .map(|line| format!("{line}\r"))
                    .collect()
            },
        ),
        ("terminator: ';', reply_gap: 1 s", b';', "TX1", |message| {
            reply(message)
                .iter()
                .map(|line| format!("{line};"))
                .collect()
        }),
        (
            r#"terminator: "\r", echo: true, prompt: "ch> ""#,
            b'\r',
            "TX1",
            like_a_shell,
        ),
    ];
    for (keys, end, first_message, answer) in cases {
        let (lab, messages) = device(&format!("driver: plain, {keys}"), end, answer);
        let run = lab.script(TALK).ends(0);
        assert_eq!(
            [run.output("info"), run.output("channel")],
            ["first\nsecond", "12"],
            "{keys}"
        );
        assert_eq!(messages.lock().unwrap()[0], first_message);
        lab.rimlab(&["replay", "run-0"]).ends(0);
    }
    let (lab, _) = device("driver: plain, acknowledgement: OK", b'\n', in_lines);
    lab.script(r#"instrument("radio").write("TX7");"#)
        .ends(3)
        .says(r#"answers "ERROR", and not "OK""#);
}

#[test]
fn a_terminator_that_would_not_be_sent_is_pointed_out() {
    let radio = "instruments:\n  radio: {address: SIM, driver: scpi";
    Lab::with_bench(&format!("{radio}, terminator: '\\r'}}"))
        .script("1")
        .ends(2)
        .says("double quotes");
    let action = "actions: {key: {instrument: radio, send: \"TX ON\\r\"}}";
    Lab::with_bench(&format!("{radio}}}\n{action}"))
        .script("1")
        .ends(0)
        .says("a CR at the end of a command is not sent");
}

#[test]
fn a_late_answer_to_keying_does_not_confirm_the_unkeying() {
    let (lab, _) = device(
        "driver: plain, acknowledgement: OK, timeout: 1 s, retries: 0",
        b'\n',
        |message| {
            // Like a serial line, it gives the late answer to whoever listens next.
            static SINCE_KEYING: AtomicUsize = AtomicUsize::new(0);
            if message != "TX1" && SINCE_KEYING.load(Ordering::SeqCst) == 0 {
                return vec!["OK\n".into()];
            }
            match SINCE_KEYING.fetch_add(1, Ordering::SeqCst) {
                0 | 1 => Vec::new(),
                2 => vec!["OK\n".into()],
                _ => vec!["ERR busy\n".into()],
            }
        },
    );
    lab.edit_bench("instruments:", "actions:\n  transmitter_on: {instrument: radio, send: TX1}\n  transmitter_off: {instrument: radio, send: TX0}\ninstruments:");
    lab.script(r#"action("transmitter_on");"#)
        .says("RF MAY STILL BE ON");
}

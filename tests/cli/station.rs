//! The station's server, as a browser or another program sees it.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    process::Child,
};

use serde_json::{Value, json};

use crate::lab::{Lab, NASTY_SERIAL, RADIO, eventually};

pub struct Station {
    child: Child,
    host: String,
    token: String,
}

impl Drop for Station {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Station {
    pub fn start(lab: &Lab, arguments: &[&str]) -> Self {
        let mut command = lab.command(&["serve", "--port", "0"]);
        let mut child = command.args(arguments).spawn().unwrap();
        let mut address = String::new();
        let mut output = BufReader::new(child.stdout.as_mut().unwrap());
        output.read_line(&mut address).unwrap();
        let address = address.trim().strip_prefix("http://").unwrap();
        let (host, token) = address.split_once("/?token=").unwrap();
        Self {
            child,
            host: host.into(),
            token: token.into(),
        }
    }

    /// The status and the body of the reply.
    fn exchange(&self, request: &str, headers: &str, body: &str) -> (u16, String) {
        let mut socket = TcpStream::connect(&self.host).unwrap();
        let length = body.len();
        let message = format!(
            "{request} HTTP/1.1\r\n{headers}Content-Type: application/json\r\n\
             Content-Length: {length}\r\nConnection: close\r\n\r\n{body}"
        );
        // A refusal may close the socket before all of a large body is written.
        let _ = socket.write_all(message.as_bytes());
        let mut reply = Vec::new();
        let _ = socket.read_to_end(&mut reply);
        let reply = String::from_utf8_lossy(&reply);
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        (head[9..12].parse().unwrap(), body.to_owned())
    }

    fn own_headers(&self) -> String {
        format!(
            "Host: {}\r\nAuthorization: Bearer {}\r\n",
            self.host, self.token
        )
    }

    fn status(&self, request: &str, body: &Value) -> u16 {
        self.exchange(request, &self.own_headers(), &body.to_string())
            .0
    }

    #[track_caller]
    pub fn json(&self, request: &str, body: &Value) -> Value {
        let (status, text) = self.exchange(request, &self.own_headers(), &body.to_string());
        assert_eq!(status, 200, "{request}: {text}");
        serde_json::from_str(&text).unwrap()
    }

    /// Starts a run, and returns its id.
    pub fn order(&self, order: &Value) -> String {
        self.json("POST /api/runs", order)["run"]
            .as_str()
            .unwrap()
            .into()
    }

    pub fn steer(&self, run: &str, request: &Value) {
        self.json(&format!("POST /api/run?run={run}"), request);
    }

    /// The news of a run, once they are as wanted.
    pub fn await_news(&self, run: &str, holds: impl Fn(&Value) -> bool) -> Value {
        let mut news = Value::Null;
        eventually("the run gets there", || {
            news = self.json(&format!("GET /api/run?run={run}"), &Value::Null);
            holds(&news)
        });
        news
    }

    pub fn await_ending(&self, run: &str) -> Value {
        self.await_news(run, |news| news["ending"].is_object())
    }
}

#[test]
fn every_request_needs_the_token_and_its_own_host_and_origin() {
    let lab = Lab::new();
    let station = Station::start(&lab, &[]);
    let Station { host, token, .. } = &station;
    assert!(host.starts_with("127.0.0.1:"), "{host}");
    let (own, bearer) = (
        station.own_headers(),
        format!("Authorization: Bearer {token}\r\n"),
    );
    let refused = [
        (format!("Host: {host}\r\n"), 401),
        (
            format!("Host: {host}\r\nAuthorization: Bearer {token}0\r\n"),
            401,
        ),
        (format!("Host: other.example\r\n{bearer}"), 403),
        (format!("{own}Origin: http://other.example\r\n"), 403),
        (format!("{own}Origin: null\r\n"), 403),
    ];
    for request in [
        "GET /",
        "GET /api/station",
        "GET /api/stats",
        "POST /api/runs",
        "GET /none",
    ] {
        for (headers, status) in &refused {
            let reply = station.exchange(request, headers, r#"{"procedure": "sftt"}"#);
            assert_eq!(reply.0, *status, "{request}\n{headers}");
        }
    }
    assert!(!lab.path("runs").exists());
    let same_site = format!("Host: {host}\r\nOrigin: http://{host}\r\n");
    assert_eq!(
        station
            .exchange(&format!("GET /?token={token}"), &same_site, "")
            .0,
        200
    );
}

#[test]
fn a_page_that_only_watches_starts_and_steers_nothing() {
    let lab = Lab::new();
    let station = Station::start(&lab, &["--view-only"]);
    assert_eq!(
        station.json("GET /api/station", &Value::Null)["can_control"],
        false
    );
    for request in ["POST /api/runs", "POST /api/check", "POST /api/run?run=any"] {
        assert_eq!(station.status(request, &json!({"procedure": "sftt"})), 403);
    }
}

#[test]
fn only_the_projects_procedures_run_and_only_its_runs_are_served() {
    let (lab, elsewhere) = (Lab::new(), Lab::new());
    let foreign = elsewhere.script("check(\"a\", true);").ends(0);
    lab.write("own.rhai", "check(\"a\", true);");
    std::os::unix::fs::symlink(elsewhere.path("t.rhai"), lab.path("linked.rhai")).unwrap();
    let station = Station::start(&lab, &[]);
    let outside = elsewhere.path("t.rhai");
    for procedure in [
        outside.to_str().unwrap(),
        "../own.rhai",
        "linked.rhai",
        "--help",
    ] {
        assert_eq!(
            station.status("POST /api/runs", &json!({ "procedure": procedure })),
            404
        );
    }
    let run = station.order(&json!({"procedure": "own.rhai"}));
    station.await_ending(&run);
    std::os::unix::fs::symlink(&foreign.folder, lab.path("runs/linked")).unwrap();
    let file = |run: &str, name: &str| {
        station.status(
            &format!("GET /api/file?run={run}&name={name}"),
            &Value::Null,
        )
    };
    assert_eq!(file(&run, "report.html"), 200);
    assert_eq!(file(&run, "bench.yaml"), 404);
    assert_eq!(file(&run, "pictures/../../../x.png"), 404);
    assert_eq!(file("linked", "report.html"), 404);
    assert_eq!(file(foreign.folder.to_str().unwrap(), "report.html"), 404);
}

#[test]
fn large_requests_are_refused_and_a_viewer_that_stalls_holds_up_nobody() {
    let lab = Lab::new();
    lab.write("own.rhai", "check(\"a\", true);");
    let station = Station::start(&lab, &[]);
    let mut stalled = TcpStream::connect(&station.host).unwrap();
    stalled.write_all(b"GET / HTTP/1.1\r\nHost").unwrap();
    let large = json!({"procedure": "own.rhai", "serial": "x".repeat(70_000)});
    assert_eq!(station.status("POST /api/runs", &large), 413);
    let long = format!("GET /api/runs?serial={}", "x".repeat(5000));
    assert_eq!(station.status(&long, &Value::Null), 414);
    for serial in [NASTY_SERIAL, "--bench=other.yaml"] {
        let run = station.order(&json!({"procedure": "own.rhai", "serial": serial}));
        let news = station.await_ending(&run);
        assert_eq!(
            (&news["serial"], &news["ending"]["verdict"]),
            (&json!(serial), &json!("pass"))
        );
    }
}

#[test]
fn a_late_answer_does_not_confirm_the_next_question() {
    let lab = Lab::new();
    lab.write(
        "own.rhai",
        r#"prompt("First"); output("level", ask("Level?", "dBm"));"#,
    );
    let station = Station::start(&lab, &[]);
    let run = station.order(&json!({"procedure": "own.rhai"}));
    let question = |number: u64| {
        station.await_news(&run, |news| news["status"]["question"][0] == number)["status"]["question"][1].take()
    };
    let answer = |number: u64, text: &str| {
        station.steer(
            &run,
            &json!({"request": "answer", "question": number, "text": text}),
        );
    };
    assert_eq!(question(1)["text"], "First");
    assert_eq!(
        station.status("POST /api/runs", &json!({"procedure": "own.rhai"})),
        409
    );
    answer(1, "");
    question(2);
    answer(1, "1 dBm");
    answer(2, "3 MHz");
    assert!(question(3)["problem"].is_string());
    answer(3, "1 W");
    station.await_ending(&run);
    let result = std::fs::read_to_string(lab.path(&format!("runs/{run}/result.json"))).unwrap();
    assert_eq!(
        serde_json::from_str::<Value>(&result).unwrap()["outputs"]["level"],
        30.0
    );
}

#[test]
fn stop_makes_the_bench_safe_even_if_the_run_is_frozen() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    lab.write("own.rhai", r#"action("transmitter_on"); wait(100.s);"#);
    let station = Station::start(&lab, &[]);
    let from_terminal = lab.spawn(
        &mut lab.command(&["run", "own.rhai", "--out", "runs/a"]),
        "runs/a",
    );
    from_terminal.await_journal("transmitter_on\",", 1);
    station.await_news("a", |news| {
        news["status"]["rf"]["on"] == json!(["transmitter"])
    });
    lab.rimlab(&["runs"]).ends(0).says("RUNNING");
    from_terminal.signal("STOP");
    station.steer("a", &json!({"request": "stop"}));
    from_terminal.finish();
    eventually("it is unkeyed", || {
        served.client("relays").query("TX?") == "0"
    });
    assert_eq!(station.await_ending("a")["ending"]["finished"], false);
    eventually("the page knows that the bench is safe", || {
        station.json("GET /api/station", &Value::Null)["latest"]["safe"]["unconfirmed"] == json!([])
    });
}

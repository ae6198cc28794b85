//! Sending runs to an HTTP store and to InfluxDB.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    process::{Child, Command, Stdio},
};

use serde_json::Value;

use crate::{
    lab::{Lab, NASTY_SERIAL, Outcome, eventually},
    peers::{python, report_of},
    web::Web,
};

const SECRET: &str = "open-sesame-42";

fn upload(lab: &Lab, arguments: &[&str]) -> Outcome {
    let mut command = lab.command(&["upload"]);
    command
        .args(arguments)
        .env("RIMLAB_STORE_TOKEN", SECRET)
        .env("RIMLAB_INFLUX_USER", "lab")
        .env("RIMLAB_INFLUX_PASSWORD", SECRET);
    let outcome = lab.spawn(command.env("RIMLAB_LOG", "trace"), "").finish();
    assert!(
        !outcome.stdout.contains(SECRET) && !outcome.stderr.contains(SECRET),
        "{}",
        outcome.stderr
    );
    outcome
}

fn lab_with_a_run() -> (Lab, Outcome) {
    let lab = Lab::new();
    lab.write("t.rhai", r#"import "std/diagram" as diagram; action("transmitter_on"); output("found", diagram::explore("d", 5.dBm, 21, 9).found);
        for i in 0..2 { check("twice, a=b", 50.dB, #{ min: 40.dB }); } check("text", "a\\", #{ equals: "a\\" });"#);
    let run = lab
        .run(&[
            "t.rhai",
            "--serial",
            NASTY_SERIAL,
            "--station",
            "../../a b?#",
        ])
        .ends(0);
    (lab, run)
}

#[test]
fn a_login_page_is_not_taken_for_a_receipt() {
    let ((lab, _run), web) = (
        lab_with_a_run(),
        Web::answering("200 OK\r\nContent-Type: text/html", b"<p>Sign in"),
    );
    for server in ["--store", "--influx"] {
        upload(&lab, &["run-0", "--simulated", server, &web.url])
            .ends(1)
            .says("login page");
        upload(&lab, &["--pending", ".", server, &web.url])
            .ends(1)
            .says("login page");
    }
}

#[test]
fn a_simulated_run_goes_only_on_request_and_to_the_same_safe_place_every_time() {
    let ((lab, _run), web) = (lab_with_a_run(), Web::answering("201 Created", b""));
    let servers = ["--store", &format!("{}/dav", web.url), "--influx", &web.url];
    upload(&lab, &[&["run-0"], &servers[..]].concat())
        .ends(2)
        .says("--simulated");
    upload(&lab, &[&["--pending", "."], &servers[..]].concat())
        .ends(0)
        .says("No run is waiting");
    assert!(web.requests().is_empty());
    let [first, second] = [(); 2].map(|()| {
        upload(&lab, &[&["run-0", "--simulated"], &servers[..]].concat()).ends(0);
        web.requests()
            .into_iter()
            .map(|request| (request.method, request.path, request.body))
            .collect::<Vec<_>>()
    });
    assert!(first == second);
    let (points, files) = first.split_last().unwrap();
    assert!(files.iter().all(|(method, path, _)| method == "PUT"
        && path.starts_with("/dav/simulated/a-b/2")
        && !path.contains("..")));
    assert!(files.last().unwrap().1.ends_with("/SHA256SUMS") && points.1 == "/write?db=rimlab");
    assert!(
        String::from_utf8_lossy(&points.2)
            .lines()
            .all(|line| line.contains(r#",serial=<b>"Ü"\,\=1+1\ x,simulated=true,"#))
    );
    lab.rimlab(&["verify", "run-0"]).ends(0);
}

#[test]
fn credentials_reach_no_redirect_target_message_or_file() {
    let ((lab, run), elsewhere) = (lab_with_a_run(), Web::answering("200 OK", b""));
    let moved = Web::answering(
        &format!("307 Moved\r\nLocation: {}/?{SECRET}", elsewhere.url),
        b"",
    );
    let echo = Web::answering(
        "400 Bad",
        format!(r#"{{"error": "bad password {SECRET}"}}"#).as_bytes(),
    );
    upload(
        &lab,
        &[
            "run-0",
            "--simulated",
            "--store",
            &moved.url,
            "--influx",
            &echo.url,
        ],
    )
    .ends(1)
    .says("not followed")
    .says("bad password");
    assert!(elsewhere.requests().is_empty() && moved.requests()[0].head.contains(SECRET));
    upload(
        &lab,
        &[
            "run-0",
            "--store",
            &format!("http://me:{SECRET}@127.0.0.1:1"),
        ],
    )
    .ends(2)
    .says("from the environment");
    assert!(!run.file("uploads.json").contains(SECRET));
}

#[test]
fn a_failed_upload_is_retried_within_bounds_and_stays_pending_and_a_changed_run_is_not_sent() {
    let ((lab, run), mut count) = (lab_with_a_run(), 0);
    let web = Web::start(move |_| {
        count += 1;
        (!(4..=6).contains(&count)).then(|| {
            (
                if count == 1 { "503 Busy" } else { "204 None" }.into(),
                Vec::new(),
            )
        })
    });
    upload(&lab, &["run-0", "--simulated", "--store", &web.url])
        .ends(1)
        .says("--pending");
    assert_eq!(
        (web.requests().len(), &run.result()["verdict"]),
        (6, &"pass".into())
    );
    lab.rimlab(&["runs", "."]).says("pending");
    upload(&lab, &["--pending", ".", "--store", &web.url])
        .ends(0)
        .says("is at");
    upload(&lab, &["--pending", ".", "--store", &web.url])
        .ends(0)
        .says("No run is waiting");
    lab.write("run-0/result.json", "{}");
    upload(&lab, &["run-0", "--simulated", "--store", &web.url])
        .ends(1)
        .says("changed: result.json");
}

struct Daemon(Child);

impl Daemon {
    fn start(command: &mut Command, port: u16) -> Self {
        let daemon = Self(
            command
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        eventually("the server listens", || {
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        });
        daemon
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

#[test]
#[ignore = "needs nginx"]
fn nginx_gets_the_whole_folder_even_if_it_stops_midway() {
    let ((lab, run), port) = (lab_with_a_run(), free_port());
    let root = lab.path("server").display().to_string();
    let paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {root}/temp;"))
        .concat();
    let start = |limit: &str| {
        lab.write("server/dav/.keep", "");
        lab.write("server/nginx.conf", format!(
            "daemon off; master_process off; pid {root}/pid; events {{}} http {{ access_log off; {paths} client_max_body_size 0; {limit}
             server {{ listen 127.0.0.1:{port}; root {root}/dav; dav_methods PUT MKCOL; dav_access user:rw all:r; }} }}"
        ));
        Daemon::start(
            Command::new("nginx").args(["-e", "stderr", "-c", &format!("{root}/nginx.conf")]),
            port,
        )
    };
    // Slow enough to be stopped between two files.
    let server =
        start("limit_req_zone $server_port zone=slow:32k rate=5r/s; limit_req zone=slow burst=99;");
    let url = format!("http://127.0.0.1:{port}");
    let sending = lab.spawn(
        &mut lab.command(&["upload", "run-0", "--simulated", "--store", &url]),
        "",
    );
    let stored = || {
        fs::read_dir(lab.path("server/dav/simulated/a-b"))
            .ok()?
            .next()?
            .ok()
            .map(|entry| entry.path())
    };
    eventually("a file is stored", || {
        stored().is_some_and(|folder| folder.join("bench.yaml").exists())
    });
    drop(server);
    sending.finish().ends(1).says("cannot reach");
    let _server = start("");
    upload(&lab, &["--pending", "run-0", "--store", &url]).ends(0);
    lab.rimlab(&[
        "verify",
        stored().unwrap().to_str().unwrap(),
        "--journal",
        run.result()["journal_sha256"].as_str().unwrap(),
    ])
    .ends(0);
    assert!(
        Command::new("sha256sum")
            .args(["--check", "--strict", "--quiet", "SHA256SUMS"])
            .current_dir(stored().unwrap())
            .status()
            .unwrap()
            .success()
    );
}

#[test]
#[ignore = "needs InfluxDB"]
fn influxdb_gets_each_point_once_and_as_it_was_even_if_it_stops_midway() {
    let ((lab, run), port, root) = (lab_with_a_run(), free_port(), tempfile::tempdir().unwrap());
    let (root, url) = (root.path().display(), format!("http://127.0.0.1:{port}"));
    lab.write("influxdb.conf", format!(
        "reporting-enabled = false\nreporting-disabled = true\nbind-address = '127.0.0.1:{}'\n[meta]\ndir = '{root}/meta'\n\
         [data]\ndir = '{root}/data'\nwal-dir = '{root}/wal'\n[http]\nbind-address = '127.0.0.1:{port}'\n", free_port()
    ));
    let start = || {
        Daemon::start(
            Command::new("influxd")
                .arg("-config")
                .arg(lab.path("influxdb.conf")),
            port,
        )
    };
    let query = |text: &str| report_of(python("influx_query.py").args([&url, text]));
    let server = start();
    upload(&lab, &["run-0", "--simulated", "--influx", &url])
        .ends(1)
        .says("database not found");
    query("CREATE DATABASE rimlab");
    upload(&lab, &["--pending", ".", "--influx", &url]).ends(0);
    drop(server);
    upload(&lab, &["run-0", "--simulated", "--influx", &url])
        .ends(1)
        .says("cannot reach");
    let _server = start();
    upload(&lab, &["--pending", ".", "--influx", &url]).ends(0);
    let checks: Vec<Value> = serde_json::from_value(query("SELECT * FROM rimlab_check")).unwrap();
    assert!(
        checks.len() == 3
            && checks
                .iter()
                .all(|point| point["serial"] == NASTY_SERIAL && point["simulated"] == "true")
    );
    assert_eq!(
        checks
            .iter()
            .filter(|point| point["check"] == "twice, a=b" && point["margin"] == 10)
            .count(),
        2
    );
    assert!(checks.iter().any(|point| point["text"] == "a\\"));
    assert_eq!(
        query("SELECT * FROM rimlab_component")
            .as_array()
            .unwrap()
            .len(),
        run.output("found")["components"].as_array().unwrap().len()
    );
}

#[test]
fn a_store_that_refuses_a_large_file_still_gets_the_other_runs() {
    let (lab, _run) = lab_with_a_run();
    lab.script("1").ends(0);
    for answer in [Some(("413 Too Large".to_owned(), Vec::new())), None] {
        let web = Web::start(move |request| match request.path.contains("/a-b/") {
            true => answer.clone(),
            false => Some(("201 Created".into(), Vec::new())),
        });
        let outcome = upload(
            &lab,
            &["--pending", ".", "--simulated", "--store", &web.url],
        );
        outcome
            .ends(1)
            .says("client_max_body_size")
            .says("1 of 2 runs are not sent");
    }
}

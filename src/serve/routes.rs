//! The page's requests. docs/station.md lists them.

use std::{
    path::Path,
    sync::{Arc, LazyLock},
    time::Duration,
};

use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, Query, Request as HttpRequest, State},
    http::{HeaderValue, StatusCode, header},
    middleware::{self, Next},
    response::{Html, IntoResponse, Response},
    routing::{get, post},
};
use base64::prelude::*;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    Refusal, Result, Server,
    history::{self, folder_of},
    project::{self, Order},
    watch::Cursor,
};
use crate::{
    archive::{
        Filter, Summary,
        compare::{self, Comparison},
        statistics::Statistics,
    },
    diagnostic::Diagnostic,
    formats, platform,
    run::{
        self, PICTURES, Record,
        live::{Phase, Request, Status},
    },
};

const MOST_BODY_BYTES: usize = 64 << 10;
const MOST_ADDRESS_BYTES: usize = 4 << 10;
const MOST_LISTED_RUNS: usize = 300;
/// A run that has not taken up a Stop after this time is killed. Its guardian then makes the bench safe.
const STOP_TIMEOUT: Duration = Duration::from_millis(1500);
const COMPARISON_TOLERANCE_DB: f64 = 1.0;

const SCRIPT: &str = concat!(
    "'use strict';\n",
    include_str!("page/common.js"),
    include_str!("page/plots.js"),
    include_str!("page/diagram.js"),
    include_str!("page/start.js"),
    include_str!("page/run.js"),
    include_str!("page/prompt.js"),
    include_str!("page/history.js"),
    include_str!("page/statistics.js"),
    include_str!("page/main.js"),
);
/// A file of a run gets no access to the page, whatever it holds.
const FILE_POLICY: &str = "sandbox allow-scripts; default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

type Shared = State<Arc<Server>>;

pub fn router(server: Arc<Server>) -> Router {
    Router::new()
        .route("/", get(page))
        .route("/api/station", get(station))
        .route("/api/procedures", get(procedures))
        .route("/api/check", post(check))
        .route("/api/runs", get(runs).post(start))
        .route("/api/run", get(news).post(steer))
        .route("/api/figure", get(figure))
        .route("/api/file", get(file))
        .route("/api/compare", get(comparison))
        .route("/api/stats", get(statistics))
        .layer(DefaultBodyLimit::max(MOST_BODY_BYTES))
        .layer(middleware::from_fn_with_state(server.clone(), guard))
        .with_state(server)
}

async fn guard(State(server): Shared, request: HttpRequest, next: Next) -> Response {
    let mut response = match server
        .access
        .admit(request.method(), request.uri(), request.headers())
    {
        Err(refusal) => refusal.into_response(),
        Ok(()) if request.uri().to_string().len() > MOST_ADDRESS_BYTES => {
            StatusCode::URI_TOO_LONG.into_response()
        }
        Ok(()) => next.run(request).await,
    };
    let always = [
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
        // The address holds the token.
        (header::REFERRER_POLICY, "same-origin"),
        (header::CONTENT_SECURITY_POLICY, FILE_POLICY),
    ];
    for (name, value) in always {
        response
            .headers_mut()
            .entry(name)
            .or_insert(HeaderValue::from_static(value));
    }
    response
}

/// Work that reads files or waits, off the thread that answers requests.
async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(Refusal::failed)?
}

async fn page() -> impl IntoResponse {
    static PAGE: LazyLock<[String; 2]> = LazyLock::new(|| {
        let hash = BASE64_STANDARD.encode(ring::digest::digest(
            &ring::digest::SHA256,
            SCRIPT.as_bytes(),
        ));
        let policy = format!(
            "default-src 'none'; script-src 'sha256-{hash}'; style-src 'unsafe-inline'; img-src 'self' data:; connect-src 'self'; form-action 'none'; base-uri 'none'"
        );
        let html = include_str!("page/page.html")
            .replace("/* style */", include_str!("page/page.css"))
            .replace("/* script */", SCRIPT);
        [policy, html]
    });
    (
        [(header::CONTENT_SECURITY_POLICY, PAGE[0].as_str())],
        Html(PAGE[1].as_str()),
    )
}

async fn station(State(server): Shared) -> Result<Json<Value>> {
    blocking(move || {
        let bench = server.project.bench();
        let activity = server.history.activity();
        let latest = activity.latest.filter(|folder| !run::is_running(folder)).map(|folder| {
            json!({ "run": history::id_of(&folder), "safe": server.watched.get(&folder).lock().safe_state() })
        });
        let live = |id: String| {
            let folder = folder_of(&id)
                .ok()
                .filter(|folder| run::is_running(folder))?;
            Some(json!({ "run": id, "status": Status::read(&folder) }))
        };
        Ok(Json(json!({
            "bench": bench.as_ref().map_or("The bench file has a mistake", |bench| bench.name()),
            "simulated": bench.as_ref().is_ok_and(|bench| bench.is_simulated()),
            "can_control": server.access.can_control,
            "operator": server.project.operator,
            "latest": latest,
            "running": activity.running.into_iter().filter_map(live).collect::<Vec<_>>(),
        })))
    })
    .await
}

async fn procedures() -> Result<Json<Value>> {
    blocking(|| Ok(Json(json!(project::procedures())))).await
}

#[derive(Deserialize)]
struct Depth {
    #[serde(default)]
    estimate: bool,
}

async fn check(
    State(server): Shared,
    Query(depth): Query<Depth>,
    Json(order): Json<Order>,
) -> Result<Json<Value>> {
    blocking(move || server.project.check(&order, depth.estimate).map(Json)).await
}

async fn start(State(server): Shared, Json(order): Json<Order>) -> Result<Json<Value>> {
    blocking(move || {
        Ok(Json(
            json!({ "run": history::id_of(&server.project.start(&order)?) }),
        ))
    })
    .await
}

#[derive(Deserialize)]
struct Which {
    run: String,
}

async fn news(
    State(server): Shared,
    Query(which): Query<Which>,
    Query(cursor): Query<Cursor>,
) -> Result<Json<Value>> {
    blocking(move || {
        server
            .watched
            .get(&folder_of(&which.run)?)
            .lock()
            .news(&cursor)
            .map(Json)
    })
    .await
}

async fn steer(Query(which): Query<Which>, Json(request): Json<Request>) -> Result<Json<Value>> {
    let is_stop = request == Request::Stop;
    let (folder, sent) = blocking(move || {
        let folder = folder_of(&which.run)?;
        if !run::is_running(&folder) {
            return Err(Refusal(StatusCode::CONFLICT, "the run has ended".into()));
        }
        let sent = request.send(&folder);
        Ok((folder, sent))
    })
    .await?;
    if is_stop {
        tokio::task::spawn_blocking(move || kill_unless_stopping(&folder));
    }
    sent.map(|()| Json(json!({}))).map_err(Refusal::failed)
}

fn kill_unless_stopping(folder: &Path) {
    std::thread::sleep(STOP_TIMEOUT);
    let is_deaf = |status: &Status| {
        status.phase != Phase::Stopping && status.computer == platform::computer_name()
    };
    if let Some(status) = Status::read(folder).filter(is_deaf)
        && run::is_running(folder)
        && let Err(error) = platform::kill(status.process)
    {
        tracing::warn!(
            "{} does not stop, and cannot be killed: {error}",
            folder.display()
        );
    }
}

#[derive(Deserialize)]
struct Numbered {
    run: String,
    number: usize,
}

async fn figure(State(server): Shared, Query(which): Query<Numbered>) -> Result<impl IntoResponse> {
    let svg = blocking(move || {
        server
            .watched
            .get(&folder_of(&which.run)?)
            .lock()
            .figure(which.number)
    })
    .await?;
    Ok(([(header::CONTENT_TYPE, "image/svg+xml")], svg))
}

#[derive(Deserialize)]
struct Named {
    run: String,
    name: String,
}

/// A run's reports, and the pictures of its prompts.
async fn file(Query(Named { run, name }): Query<Named>) -> Result<Response> {
    let extension = name
        .strip_prefix(PICTURES)
        .and_then(|picture| picture.rsplit('.').next());
    let kind = match (name.as_str(), extension) {
        ("report.html", _) => "text/html; charset=utf-8",
        ("report.pdf", _) => "application/pdf",
        (_, Some("png")) => "image/png",
        (_, Some("jpg" | "jpeg")) => "image/jpeg",
        (_, Some("svg")) => "image/svg+xml",
        _ => return Err(Refusal::not_found("file")),
    };
    let bytes = blocking(move || {
        let folder = folder_of(&run)?;
        let path = Some(folder.join(&name))
            .filter(|path| formats::stays_inside(&name) && history::is_within(path, &folder));
        formats::read_bytes(&path.ok_or_else(|| Refusal::not_found("file"))?)
            .map_err(Refusal::failed)
    })
    .await?;
    let mut response = ([(header::CONTENT_TYPE, kind)], bytes).into_response();
    // A browser shows no PDF in a sandbox.
    if kind == "application/pdf" {
        response.headers_mut().insert(
            header::CONTENT_DISPOSITION,
            HeaderValue::from_static("attachment; filename=report.pdf"),
        );
    }
    Ok(response)
}

#[derive(Deserialize)]
struct Pair {
    before: String,
    after: String,
}

async fn comparison(Query(pair): Query<Pair>) -> Result<Html<Vec<u8>>> {
    blocking(move || {
        let read =
            |id: &str| Ok::<_, Refusal>(Record::read(&folder_of(id)?).map_err(Diagnostic::from)?);
        let records = [read(&pair.before)?, read(&pair.after)?];
        let recognitions = records.each_ref().map(Record::recognitions);
        let scratch = tempfile::tempdir().map_err(Refusal::failed)?;
        let comparison =
            Comparison::new(records.each_ref(), &recognitions, COMPARISON_TOLERANCE_DB);
        comparison.write(scratch.path()).map_err(Refusal::failed)?;
        formats::read_bytes(&scratch.path().join(compare::FILE))
            .map(Html)
            .map_err(Refusal::failed)
    })
    .await
}

#[derive(Deserialize)]
struct Listing {
    verdict: Option<String>,
    #[serde(default)]
    offset: usize,
}

/// The latest first.
async fn runs(
    State(server): Shared,
    Query(filter): Query<Filter>,
    Query(listing): Query<Listing>,
) -> Result<Json<Value>> {
    blocking(move || {
        let mut runs = server.history.runs();
        runs.retain(|run| {
            filter.takes(run)
                && listing
                    .verdict
                    .as_ref()
                    .is_none_or(|wanted| wanted == run.state())
        });
        let entry = |run: &Arc<Summary>| {
            let mut json = run.json();
            (json["run"], json["marks"]) = (history::id_of(&run.folder).into(), run.marks().into());
            json
        };
        let listed: Vec<Value> = runs
            .iter()
            .rev()
            .skip(listing.offset)
            .take(MOST_LISTED_RUNS)
            .map(entry)
            .collect();
        Ok(Json(json!({ "count": runs.len(), "runs": listed })))
    })
    .await
}

async fn statistics(State(server): Shared, Query(filter): Query<Filter>) -> Result<Json<Value>> {
    blocking(move || {
        let runs = server.history.runs();
        let chosen: Vec<&Summary> = runs
            .iter()
            .map(|run| &**run)
            .filter(|run| filter.takes(run))
            .collect();
        Ok(Json(json!(Statistics::of(&chosen))))
    })
    .await
}

//! The station page. The server only starts runs and reads their folders, so no run depends on it.

mod access;
mod history;
mod project;
mod routes;
mod watch;

use std::{io, net::TcpListener, sync::Arc};

pub use access::Access;
use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
pub use project::Project;

use crate::diagnostic::Diagnostic;

struct Server {
    access: Access,
    project: Project,
    history: history::History,
    watched: watch::Watched,
}

/// A request that is not carried out.
struct Refusal(StatusCode, String);

type Result<T, E = Refusal> = std::result::Result<T, E>;

impl Refusal {
    fn not_found(what: &str) -> Self {
        Self(StatusCode::NOT_FOUND, format!("there is no such {what}"))
    }

    fn failed(error: impl std::fmt::Display) -> Self {
        Self(StatusCode::INTERNAL_SERVER_ERROR, error.to_string())
    }
}

impl From<Diagnostic> for Refusal {
    fn from(error: Diagnostic) -> Self {
        Self(StatusCode::UNPROCESSABLE_ENTITY, error.to_string())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(serde_json::json!({ "error": self.1 }))).into_response()
    }
}

/// Serves until the process is ended.
pub fn serve(listener: TcpListener, access: Access, project: Project) -> io::Result<()> {
    let server = Server {
        access,
        project,
        history: Default::default(),
        watched: Default::default(),
    };
    listener.set_nonblocking(true)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(async {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        axum::serve(listener, routes::router(Arc::new(server))).await
    })
}

//! An HTTP client with bounded waits and retries, which keeps credentials out of every message.

use std::{fmt, io::Read, time::Duration};

use base64::prelude::*;
pub use reqwest::{Method, StatusCode, Url, blocking::Response};
use reqwest::{
    blocking::RequestBuilder,
    header::{AUTHORIZATION, CONTENT_TYPE, HeaderValue, LOCATION},
    redirect::Policy,
};

/// Before the second and the third attempt.
const PAUSES: [Duration; 2] = [Duration::from_millis(300), Duration::from_millis(1500)];
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const TIMEOUT: Duration = Duration::from_secs(15);
/// A body may take as long as it would at this many bytes a second.
const SLOWEST: u64 = 50_000;

const SIZE_ADVICE: &str =
    "raise the server's limit on uploads; nginx's `client_max_body_size` is 1 MB by default";

#[derive(Debug, thiserror::Error)]
pub enum HttpError {
    #[error("{0}")]
    Setup(String),
    #[error("cannot reach {url}: {cause}")]
    Unreachable { url: String, cause: String },
    /// The server is there, but has closed the connection in the middle of this request.
    #[error("{url} broke off the request: {cause}. If the file is large, {SIZE_ADVICE}")]
    BrokenOff { url: String, cause: String },
    #[error("{url} answers {status}{detail}")]
    Refused {
        url: String,
        status: StatusCode,
        detail: String,
    },
}

/// An address that holds no secret, so that it can be shown and stored.
pub fn address(text: &str) -> Result<Url, HttpError> {
    let url = Url::parse(text.trim())
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"));
    match url {
        None => Err(HttpError::Setup("an address has to begin with http:// or https://, and name a host".into())),
        Some(url)
            if !url.username().is_empty()
                || url.password().is_some()
                || url.query().is_some()
                || url.fragment().is_some() =>
        {
            Err(HttpError::Setup(
                "an address may have no user, password, `?` or `#`: credentials come from the environment".into(),
            ))
        }
        Some(url) => Ok(url),
    }
}

/// `base` with these parts added to its path, each as one part whatever it holds.
pub fn below<'a>(base: &Url, parts: impl IntoIterator<Item = &'a str>) -> Url {
    let mut url = base.clone();
    if let Ok(mut path) = url.path_segments_mut() {
        path.pop_if_empty().extend(parts);
    }
    url
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost"
        || host
            .parse()
            .is_ok_and(|ip: std::net::IpAddr| ip.is_loopback())
}

/// A login page or a catch-all site answers anything with 200 and a page, and stores nothing.
pub fn stored(response: Response) -> Result<(), HttpError> {
    let kind = response
        .headers()
        .get(CONTENT_TYPE)
        .and_then(|kind| kind.to_str().ok())
        .unwrap_or_default();
    if response.status() == StatusCode::OK
        && kind.contains("html")
        && response.content_length() != Some(0)
    {
        let detail =
            " with a web page, so it may have stored nothing: is a login page in the way?".into();
        return Err(HttpError::Refused {
            url: response.url().to_string(),
            status: StatusCode::OK,
            detail,
        });
    }
    Ok(())
}

#[derive(Default)]
pub struct Credentials {
    header: Option<HeaderValue>,
    secrets: Vec<String>,
}

impl Credentials {
    /// From `PREFIX_TOKEN`, which is sent after `scheme`, or else `PREFIX_USER` and `PREFIX_PASSWORD`.
    pub fn from_environment(prefix: &str, scheme: &str) -> Result<Self, HttpError> {
        let read = |name: &str| {
            std::env::var(format!("{prefix}_{name}"))
                .ok()
                .filter(|value| !value.is_empty())
        };
        let (header, secrets) = match (
            read("TOKEN"),
            read("USER"),
            read("PASSWORD").unwrap_or_default(),
        ) {
            (Some(token), ..) => (
                format!("{scheme} {}", token.trim()),
                vec![token.trim().to_owned()],
            ),
            (None, Some(user), password) => {
                let encoded = BASE64_STANDARD.encode(format!("{user}:{password}"));
                (format!("Basic {encoded}"), vec![encoded, password])
            }
            (None, None, password) if password.is_empty() => return Ok(Self::default()),
            _ => {
                return Err(HttpError::Setup(format!(
                    "{prefix}_PASSWORD is set, but not {prefix}_USER"
                )));
            }
        };
        let mut header = HeaderValue::from_str(&header).map_err(|_| {
            HttpError::Setup(format!(
                "{prefix}_TOKEN holds a character that no header can"
            ))
        })?;
        header.set_sensitive(true);
        Ok(Self {
            header: Some(header),
            secrets,
        })
    }
}

pub struct Client {
    inner: reqwest::blocking::Client,
    credentials: Credentials,
}

fn cause(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), cause)
}

/// The way out of an error in the server's certificate, or nothing.
fn certificate_advice(cause: &str) -> &'static str {
    if cause.contains("CaUsedAsEndEntity") {
        ". The server's certificate is marked as that of an authority: make it again with \
         `basicConstraints=CA:FALSE`, or sign one for the server with it"
    } else if cause.contains("UnknownIssuer") {
        ". Add your authority's certificate to the system's store, or on Linux name its file in SSL_CERT_FILE"
    } else {
        ""
    }
}

impl Client {
    /// For requests to `server`. With credentials it follows no redirect, so they reach no other.
    pub fn new(
        server: &Url,
        credentials: Credentials,
        follows_redirects: bool,
    ) -> Result<Self, HttpError> {
        // It fails only if it has been done before.
        #[expect(
            deprecated,
            reason = "the other provider, with post-quantum key exchange, takes minutes to build"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        if credentials.header.is_some() && server.scheme() == "http" && !is_loopback(server) {
            tracing::warn!("credentials go to {server} unencrypted: use https");
        }
        let builder = || {
            let policy = if follows_redirects && credentials.header.is_none() {
                Policy::limited(5)
            } else {
                Policy::none()
            };
            let builder = reqwest::blocking::Client::builder()
                .redirect(policy)
                .connect_timeout(CONNECT_TIMEOUT)
                .timeout(TIMEOUT);
            let builder = builder.user_agent(concat!("rimlab/", env!("CARGO_PKG_VERSION")));
            if is_loopback(server) {
                builder.no_proxy()
            } else {
                builder
            }
        };
        let roots = || {
            webpki_root_certs::TLS_SERVER_ROOT_CERTS
                .iter()
                .filter_map(|root| reqwest::Certificate::from_der(root).ok())
        };
        // A system without a store of certificates gets the usual public ones.
        let inner = builder()
            .build()
            .or_else(|_| builder().tls_certs_only(roots()).build());
        Ok(Self {
            inner: inner.map_err(|error| HttpError::Setup(cause(&error)))?,
            credentials,
        })
    }

    /// A server may echo what it was sent, so with credentials only its own plain words are passed on.
    fn clean(&self, text: impl fmt::Display) -> String {
        let text = text.to_string();
        let secrets = self
            .credentials
            .secrets
            .iter()
            .filter(|secret| !secret.is_empty());
        let text = secrets.fold(text, |text, secret| text.replace(secret, "…"));
        text.split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .chars()
            .take(200)
            .collect()
    }

    /// Why a request got no answer.
    fn failure(&self, url: &Url, mut error: reqwest::Error) -> HttpError {
        let is_unreachable = |error: &reqwest::Error| error.is_connect() || error.is_timeout();
        // With a streamed body, reqwest may say only that nobody took the body, even if there was
        // no connection. A request without a body shows whether the server is there.
        if error.is_body() {
            let without_body = self.inner.head(url.clone()).send();
            error = without_body.err().filter(is_unreachable).unwrap_or(error);
        }
        let (url, cause) = (url.to_string(), self.clean(cause(&error)));
        if is_unreachable(&error) {
            let cause = format!("{cause}{}", certificate_advice(&cause));
            HttpError::Unreachable { url, cause }
        } else {
            HttpError::BrokenOff { url, cause }
        }
    }

    fn attempt(&self, url: &Url, mut request: RequestBuilder) -> Result<Response, HttpError> {
        if let Some(header) = &self.credentials.header {
            request = request.header(AUTHORIZATION, header.clone());
        }
        let response = request.send().map_err(|error| self.failure(url, error))?;
        let status = response.status();
        let detail = match response.headers().get(LOCATION) {
            _ if status.is_success() => return Ok(response),
            Some(_) if status.is_redirection() => {
                ", a redirect, which is not followed: give the final address".to_owned()
            }
            _ if status == StatusCode::PAYLOAD_TOO_LARGE => format!(": {SIZE_ADVICE}"),
            _ if matches!(status.as_u16(), 401 | 403) => {
                ": check the credentials in the environment".to_owned()
            }
            _ => {
                // Of a body, only the `error` or `message` of a JSON one is worth showing.
                let body: serde_json::Value =
                    serde_json::from_reader(response.take(1 << 16)).unwrap_or_default();
                body["error"]
                    .as_str()
                    .or(body["message"].as_str())
                    .map(|text| format!(": {}", self.clean(text)))
                    .unwrap_or_default()
            }
        };
        Err(HttpError::Refused {
            url: url.to_string(),
            status,
            detail,
        })
    }

    /// Sends a request that is harmless to repeat, up to three times. `body` makes the body and gives its size.
    pub fn send<B: Into<reqwest::blocking::Body>>(
        &self,
        method: &Method,
        url: &Url,
        body: impl Fn() -> std::io::Result<Option<(B, u64)>>,
    ) -> Result<Response, HttpError> {
        let mut pauses = PAUSES.iter();
        loop {
            let mut request = self.inner.request(method.clone(), url.clone());
            if let Some((body, size)) =
                body().map_err(|error| HttpError::Setup(format!("{url}: {error}")))?
            {
                request = request
                    .body(body)
                    .timeout(TIMEOUT + Duration::from_secs(size / SLOWEST));
            }
            let outcome = self.attempt(url, request);
            let may_pass = match &outcome {
                Err(HttpError::Refused { status, .. }) => {
                    matches!(status.as_u16(), 408 | 429 | 500 | 502..=504)
                }
                other => other.is_err(),
            };
            match pauses.next().filter(|_| may_pass) {
                Some(&pause) => std::thread::sleep(pause),
                None => return outcome,
            }
        }
    }

    pub fn send_empty(&self, method: &Method, url: &Url) -> Result<Response, HttpError> {
        self.send::<Vec<u8>>(method, url, || Ok(None))
    }
}

#[cfg(test)]
mod tests {
    use std::{io, net::TcpListener};

    use reqwest::blocking::Body;

    use super::*;

    /// Far more than the buffers of a socket hold.
    const LARGE: u64 = 1 << 26;

    fn url_of(listener: &TcpListener) -> Url {
        address(&format!("http://{}", listener.local_addr().unwrap())).unwrap()
    }

    fn failure_of_a_large_upload(url: &Url) -> HttpError {
        let client = Client::new(url, Credentials::default(), false).unwrap();
        let body = Body::sized(io::repeat(0).take(LARGE), LARGE);
        let request = client.inner.put(url.clone()).body(body);
        client.attempt(url, request).unwrap_err()
    }

    #[test]
    fn a_server_that_is_down_is_unreachable_also_for_a_large_file() {
        let url = url_of(&TcpListener::bind("127.0.0.1:0").unwrap());
        let error = failure_of_a_large_upload(&url);
        assert!(matches!(error, HttpError::Unreachable { .. }), "{error}");
    }

    #[test]
    fn a_server_that_hangs_up_on_a_large_file_is_not_unreachable() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = url_of(&listener);
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let _ = stream.read(&mut [0; 1024]);
            }
        });
        let error = failure_of_a_large_upload(&url);
        assert!(matches!(error, HttpError::BrokenOff { .. }), "{error}");
    }
}

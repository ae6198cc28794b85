//! Who may see the page, and who may switch RF on from it.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use axum::http::{HeaderMap, Method, StatusCode, Uri, header, uri::Authority};

use super::{Refusal, Result};
use crate::{diagnostic::Diagnostic, formats::digest};

const LEAST_TOKEN_LENGTH: usize = 16;

pub struct Access {
    address: SocketAddr,
    host_names: Vec<String>,
    pub can_control: bool,
    token: String,
}

impl Access {
    pub fn new(
        address: SocketAddr,
        host_names: Vec<String>,
        can_control: bool,
        token: Option<String>,
    ) -> Result<Self, Diagnostic> {
        let token = match token.filter(|token| !token.is_empty()) {
            Some(token)
                if token.len() >= LEAST_TOKEN_LENGTH
                    && token.chars().all(|c| c.is_ascii_alphanumeric()) =>
            {
                token
            }
            Some(_) => {
                return Err(Diagnostic::new(format!(
                    "RIMLAB_TOKEN needs at least {LEAST_TOKEN_LENGTH} letters and digits, and nothing else"
                )));
            }
            None => {
                let random = ring::rand::generate::<[u8; 16]>(&ring::rand::SystemRandom::new());
                digest::hex(
                    &random
                        .map_err(|_| {
                            Diagnostic::new("this system gives no random numbers for a token")
                        })?
                        .expose(),
                )
            }
        };
        Ok(Self {
            address,
            host_names,
            can_control,
            token,
        })
    }

    pub fn page_address(&self) -> String {
        let (ip, port) = (self.address.ip(), self.address.port());
        let host = match self.host_names.first() {
            Some(name) => format!("{name}:{port}"),
            None if ip.is_unspecified() => {
                SocketAddr::new(Ipv4Addr::LOCALHOST.into(), port).to_string()
            }
            None => self.address.to_string(),
        };
        format!("http://{host}/?token={}", self.token)
    }

    /// A foreign site can make its own name lead here, so only numbers and known names are taken.
    fn is_own_host(&self, host: &str) -> bool {
        let Ok(authority) = host.parse::<Authority>() else {
            return false;
        };
        let (name, own) = (authority.host(), self.address.ip());
        let is_own_name = match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(ip) => ip == own || own.is_unspecified() || own.is_loopback() && ip.is_loopback(),
            Err(_) => {
                name.eq_ignore_ascii_case("localhost")
                    || self
                        .host_names
                        .iter()
                        .any(|known| known.eq_ignore_ascii_case(name))
            }
        };
        is_own_name && !host.contains('@')
    }

    pub(super) fn admit(&self, method: &Method, uri: &Uri, headers: &HeaderMap) -> Result<()> {
        let text = |name| {
            headers
                .get(name)
                .map(|value: &header::HeaderValue| value.to_str().unwrap_or_default())
        };
        let forbidden = |reason: &str| Err(Refusal(StatusCode::FORBIDDEN, reason.into()));
        let host = text(header::HOST).unwrap_or_default();
        if !self.is_own_host(host) {
            return forbidden("the station does not go by that name: start it with --host-name");
        }
        if text(header::ORIGIN).is_some_and(|origin| origin.strip_prefix("http://") != Some(host)) {
            return forbidden("the request comes from another site");
        }
        let in_query = uri.query().and_then(|query| {
            query
                .split('&')
                .find_map(|pair| pair.strip_prefix("token="))
        });
        let given = text(header::AUTHORIZATION)
            .and_then(|value| value.strip_prefix("Bearer "))
            .or(in_query);
        // Comparing hashes takes a time that tells nothing about the token.
        if given.map(digest::of_bytes) != Some(digest::of_bytes(&self.token)) {
            let reason =
                "the token is missing or old: open the address that `rimlab serve` has printed";
            return Err(Refusal(StatusCode::UNAUTHORIZED, reason.into()));
        }
        if !self.can_control && !matches!(*method, Method::GET | Method::HEAD) {
            return forbidden("this page can only watch");
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_a_network_it_answers_to_its_addresses_and_given_names_only() {
        let access = Access::new(
            "0.0.0.0:80".parse().unwrap(),
            vec!["bench2".into()],
            false,
            None,
        )
        .unwrap();
        for own in ["192.0.2.7", "[2001:db8::7]:80", "Bench2:80"] {
            assert!(access.is_own_host(own), "{own}");
        }
        for foreign in ["bench2.example", "evil@bench2", "192.0.2.7.example", ""] {
            assert!(!access.is_own_host(foreign), "{foreign}");
        }
    }
}

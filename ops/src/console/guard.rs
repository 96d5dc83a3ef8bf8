//! Keeps out the machine's other users, and the other sites that the operator's browser shows.

use super::refusal::Refusal;
use anyhow::{Context, Result};
use axum::{
    extract::{Request, State},
    http::{HeaderMap, HeaderValue, StatusCode, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use std::{fs::File, io::Read, sync::Arc};

/// Trusted types with no policy: no script of the page can turn text into markup.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

const HEADERS: [(&str, &str); 6] = [
    ("content-security-policy", CONTENT_POLICY),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
];

pub(super) struct Guard {
    token: String,
}

impl Guard {
    pub fn new() -> Result<Self> {
        let mut secret = [0; 16];
        File::open("/dev/urandom")
            .and_then(|mut random| random.read_exact(&mut secret))
            .context("cannot draw the console's token from /dev/urandom")?;
        Ok(Self { token: format!("{:032x}", u128::from_be_bytes(secret)) })
    }

    pub fn token(&self) -> &str {
        &self.token
    }

    fn check(&self, path: &str, headers: &HeaderMap) -> Result<(), Refusal> {
        let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
        let Some(host) = text(header::HOST).filter(|host| is_loopback(host)) else {
            let message = "the console answers only as 127.0.0.1 or localhost";
            return Err(Refusal::new(StatusCode::FORBIDDEN, message));
        };
        if text(header::ORIGIN).is_some_and(|origin| origin.strip_prefix("http://") != Some(host)) {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "the request came from another site"));
        }
        // A header and not a cookie, which a browser would send to every other port as well.
        let token = text(header::AUTHORIZATION).and_then(|text| text.strip_prefix("Bearer "));
        if path.starts_with("/api/") && !token.is_some_and(|token| self.is_token(token)) {
            let message = "open the whole address that the console printed, with its token";
            return Err(Refusal::new(StatusCode::UNAUTHORIZED, message));
        }
        Ok(())
    }

    /// Takes as long wherever the first difference is.
    fn is_token(&self, given: &str) -> bool {
        let pairs = given.bytes().zip(self.token.bytes());
        let difference = pairs.fold(0, |all, (a, b)| std::hint::black_box(all | (a ^ b)));
        given.len() == self.token.len() && difference == 0
    }
}

/// Any port will do, since an SSH tunnel may give the console another.
fn is_loopback(host: &str) -> bool {
    let (name, port) = host.rsplit_once(':').unwrap_or((host, "80"));
    matches!(name, "127.0.0.1" | "localhost") && port.parse::<u16>().is_ok()
}

pub(super) async fn admit(
    State(guard): State<Arc<Guard>>,
    request: Request,
    next: Next,
) -> Response {
    let verdict = guard.check(request.uri().path(), request.headers());
    let mut response = match verdict {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

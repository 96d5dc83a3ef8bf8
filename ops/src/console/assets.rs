//! The page's files. They hold nothing of any cluster, so they need no token.

use axum::{
    http::{StatusCode, Uri, header},
    response::{IntoResponse, Response},
};

macro_rules! files {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("page/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "index.html",
    "icon.svg",
    "base.css",
    "pages.css",
    "alarms.js",
    "api.js",
    "chart.js",
    "cluster.js",
    "controls.js",
    "devices.js",
    "diagram.js",
    "dialog.js",
    "dom.js",
    "format.js",
    "inspector.js",
    "journal.js",
    "layout.js",
    "live.js",
    "loop-types.js",
    "loops.js",
    "main.js",
    "panels.js",
    "recorders.js",
    "strategy.js",
    "trend.js",
    "trends.js",
];

pub(super) async fn serve(uri: Uri) -> Response {
    let wanted = uri.path().strip_prefix('/').filter(|name| !name.is_empty());
    let wanted = wanted.unwrap_or("index.html");
    let Some((name, text)) = FILES.iter().find(|(name, _)| *name == wanted) else {
        return StatusCode::NOT_FOUND.into_response();
    };
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    ([(header::CONTENT_TYPE, kind)], *text).into_response()
}

//! The product's logo and colours, as files. Their paths outlast an upgrade, since sent mail refers to the logo.

use axum::{
    body::Bytes,
    extract::State,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use sha2::{Digest, Sha256};

use super::assets;
use crate::{
    model::brand::{Accent, Brand},
    service::App,
};

const CACHING: &str = "public, max-age=86400";

pub fn logo_url(brand: &Brand) -> String {
    brand.mark().map_or_else(|| assets::url("favicon.svg"), |logo| logo.path)
}

pub fn stylesheet_url(accent: Accent) -> String {
    format!("/assets/brand/theme.css?v={}", hex::encode(&Sha256::digest(accent.stylesheet())[..8]))
}

pub async fn logo(State(app): State<App>) -> Response {
    let Some(logo) = app.config.brand.mark() else { return StatusCode::NOT_FOUND.into_response() };
    let headers = [
        (header::CONTENT_TYPE, logo.content_type),
        (header::CACHE_CONTROL, CACHING),
        // Opened by itself, an SVG image could run its scripts on this origin.
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; img-src data:; style-src 'unsafe-inline'; sandbox"),
    ];
    (headers, Bytes::from_owner(logo.bytes)).into_response()
}

pub async fn stylesheet(State(app): State<App>) -> Response {
    let Some(accent) = app.config.brand.accent else { return StatusCode::NOT_FOUND.into_response() };
    ([(header::CONTENT_TYPE, "text/css; charset=utf-8"), (header::CACHE_CONTROL, CACHING)], accent.stylesheet())
        .into_response()
}

use crate::service::App;
use axum::{
    Router,
    extract::Request,
    response::{IntoResponse, Response},
};
pub fn router(_: &App, _: fn() -> serde_json::Value) -> Router<App> {
    Router::new()
}
pub async fn not_found(_: App, _: Request) -> Response {
    axum::http::StatusCode::NOT_FOUND.into_response()
}
pub fn is_hydrated() -> bool {
    false
}
pub fn reads_own_body(_: &str) -> bool {
    false
}

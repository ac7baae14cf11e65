//! The routes that read no body refuse a field in one, as all others refuse a field that they do not know.

use std::{collections::HashSet, sync::Arc};

use axum::{
    extract::{MatchedPath, Request, State},
    http::Method,
    middleware::Next,
    response::Response,
};
use utoipa::openapi::OpenApi;

use super::BASE;
use crate::{
    model::Result,
    web::{body, input},
};

#[derive(Clone)]
pub struct Bodiless(Arc<HashSet<(Method, String)>>);

impl Bodiless {
    /// A GET is left alone: a proxy may pass its visitor's body on to the permission check.
    pub fn of(document: &OpenApi) -> Self {
        let writes = document.paths.paths.iter().flat_map(|(path, item)| {
            [
                (Method::POST, &item.post),
                (Method::PUT, &item.put),
                (Method::PATCH, &item.patch),
                (Method::DELETE, &item.delete),
            ]
            .into_iter()
            .filter(|(_, operation)| operation.as_ref().is_some_and(|operation| operation.request_body.is_none()))
            .map(move |(method, _)| (method, format!("{BASE}{path}")))
        });
        Self(Arc::new(writes.collect()))
    }

    pub async fn refuse_fields(State(routes): State<Self>, request: Request, next: Next) -> Result<Response> {
        let path = request.extensions().get::<MatchedPath>().filter(|_| !request.method().is_safe());
        if !path.is_some_and(|path| routes.0.contains(&(request.method().clone(), path.as_str().to_owned()))) {
            return Ok(next.run(request).await);
        }
        let (parts, sent) = request.into_parts();
        input::no_fields(&body::read(&parts.headers, sent, body::ORDINARY).await?)?;
        Ok(next.run(Request::from_parts(parts, axum::body::Body::empty())).await)
    }
}

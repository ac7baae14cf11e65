//! Extractors whose refusals are the API's own errors.

use axum::{
    extract::{FromRequest, FromRequestParts, Path, Request},
    http::{HeaderMap, header, request::Parts},
};
use serde::de::DeserializeOwned;
use utoipa::PartialSchema;

use crate::{
    model::{
        Code, Error, ResourceKey, Result,
        error::{ForField, Kind},
    },
    service::{Actor, App, Operator, SignedIn, applications, auth},
    web::{body, header_text, input},
};

/// A body, whatever its content type says.
pub struct Json<T>(pub T);
/// A body that may be left out.
pub struct OptionalJson<T>(pub T);

pub struct Query<T>(pub T);
/// The ids in a path.
pub struct Id<T>(pub T);

impl<T: DeserializeOwned + PartialSchema> FromRequest<App> for Json<T> {
    type Rejection = Error;

    async fn from_request(request: Request, _: &App) -> Result<Self> {
        let (parts, body) = request.into_parts();
        input::json(&body::read(&parts.headers, body).await?).map(Self)
    }
}

impl<T: DeserializeOwned + PartialSchema + Default> FromRequest<App> for OptionalJson<T> {
    type Rejection = Error;

    async fn from_request(request: Request, _: &App) -> Result<Self> {
        let (parts, body) = request.into_parts();
        let bytes = body::read(&parts.headers, body).await?;
        if matches!(bytes.trim_ascii(), b"" | b"null") { Ok(T::default()) } else { input::json(&bytes) }.map(Self)
    }
}

impl<T: DeserializeOwned> FromRequestParts<App> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self> {
        let query = parts.uri.query().unwrap_or_default();
        if parts.method.is_safe() { input::filters(query) } else { input::query(query) }.map(Self)
    }
}

impl<T: DeserializeOwned + Send> FromRequestParts<App> for Id<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self> {
        let not_an_id = |_| {
            Error::refused(Kind::NotFound, Code::NotFound, "Nothing has that id. An id is a positive whole number.")
        };
        Path::from_request_parts(parts, app).await.map(|Path(ids)| Self(ids)).map_err(not_an_id)
    }
}

pub fn bearer(headers: &HeaderMap) -> Result<&str> {
    let token = header_text(headers, header::AUTHORIZATION)
        .and_then(|value| value.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
    token
        .map(|(_, token)| token.trim())
        .ok_or_else(|| auth::sign_in_required("Send an access token or an API key as `Authorization: Bearer …`."))
}

/// Authenticates `token` in `tenant`, or else in the tenant that `X-Tenant` names.
pub async fn actor(
    app: &App,
    headers: &HeaderMap,
    token: &str,
    tenant: Option<&str>,
    resource: Option<&ResourceKey>,
) -> Result<Actor> {
    match tenant {
        Some(tenant) => auth::actor_on(app, token, tenant, resource).await,
        None => auth::actor_on(app, token, self::tenant(app, headers, token).await?, resource).await,
    }
}

/// Like [`actor`], for the few routes that an application's access token opens too. That names its own tenant.
pub async fn actor_or_application(
    app: &App,
    headers: &HeaderMap,
    token: &str,
    tenant: Option<&str>,
    resource: Option<&ResourceKey>,
) -> Result<Actor> {
    if auth::is_for_application(token) {
        Box::pin(applications::live::actor(app, token, tenant.or_else(|| named_tenant(headers)), resource)).await
    } else {
        actor(app, headers, token, tenant, resource).await
    }
}

/// The `resource` of a query. It is read as a list, since an empty one would otherwise count as none. A caller
/// authenticates before it reports a mistake.
pub fn resource(app: &App, given: &[String]) -> Result<Option<ResourceKey>> {
    match given {
        [] => Ok(None),
        [one] => ResourceKey::parse(&app.catalogue, one).map(Some).for_field("resource"),
        _ => Err(Error::invalid("resource", "Name one resource.")),
    }
}

fn named_tenant(headers: &HeaderMap) -> Option<&str> {
    headers.get("x-tenant").filter(|value| !value.is_empty()).map(|value| value.to_str().unwrap_or_default())
}

pub async fn tenant<'a>(app: &App, headers: &'a HeaderMap, token: &str) -> Result<&'a str> {
    match named_tenant(headers) {
        Some(tenant) => Ok(tenant),
        None => Err(missing_tenant(app, token, "Name the organization in the X-Tenant header.").await),
    }
}

/// A bad token is the graver mistake, so it is reported first.
pub async fn missing_tenant(app: &App, token: &str, advice: &str) -> Error {
    match auth::signed_in(app, token).await {
        Err(error) if !error.is(Kind::Forbidden) => error,
        _ => Error::refused(Kind::Malformed, Code::TenantRequired, advice),
    }
}

impl FromRequestParts<App> for Actor {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self> {
        actor(app, &parts.headers, bearer(&parts.headers)?, None, None).await
    }
}

impl FromRequestParts<App> for Operator {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self> {
        Self::by_key(app, bearer(&parts.headers).map_err(|_| auth::operator_key_required())?).await
    }
}

impl FromRequestParts<App> for SignedIn {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self> {
        auth::signed_in(app, bearer(&parts.headers)?).await
    }
}

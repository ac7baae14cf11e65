use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Answer, Created, Routes,
    account::Password,
    answer, created,
    extract::{Id, Json},
};
use crate::{
    model::ApiKeyId,
    service::{
        Actor, App, Client,
        api_keys::{self, ApiKey, Invitee, NewApiKey},
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_api_keys, create_api_key))
        .routes(routes!(confirm_api_key))
        .routes(routes!(revoke_api_key))
}

#[derive(Serialize, ToSchema)]
struct ApiKeys {
    api_keys: Vec<ApiKey>,
}

#[derive(Serialize, ToSchema)]
struct CreatedApiKey {
    api_key: ApiKey,
    /// The bearer token. It is not shown again.
    #[schema(examples("muster_key_9f86d081…"))]
    secret: String,
}

/// List API keys
///
/// Needs `api_keys.manage`. Without it, a member who has keys gets their own.
#[utoipa::path(get, path = "/api-keys", responses((status = 200, description = "The keys", body = ApiKeys)))]
async fn list_api_keys(State(app): State<App>, actor: Actor) -> Answer<ApiKeys> {
    answer(ApiKeys { api_keys: api_keys::list(&app, &actor).await? })
}

/// Create an API key
///
/// Needs `api_keys.manage` and a sign-in by password or single sign-on. The key holds what both its role and its creator hold at the time of each request.
#[utoipa::path(post, path = "/api-keys", responses((status = 201, description = "Created", body = CreatedApiKey)))]
async fn create_api_key(State(app): State<App>, actor: Actor, Json(form): Json<NewApiKey>) -> Created<CreatedApiKey> {
    let (api_key, secret) = api_keys::create(&app, &actor, &form).await?;
    created(CreatedApiKey { api_key, secret })
}

#[derive(Serialize, ToSchema)]
struct OneApiKey {
    api_key: ApiKey,
}

/// Confirm an API key that is on hold
///
/// For its creator, with a full session. Their password reset puts their keys of the last 14 days on hold.
#[utoipa::path(post, path = "/api-keys/{id}/confirm", responses((status = 200, description = "It works again", body = OneApiKey)))]
async fn confirm_api_key(
    State(app): State<App>,
    actor: Actor,
    client: Client,
    Id(id): Id<ApiKeyId>,
    Json(form): Json<Password>,
) -> Answer<OneApiKey> {
    answer(OneApiKey { api_key: api_keys::confirm(&app, &actor, &client, id, &form.password).await? })
}

#[derive(Serialize, ToSchema)]
struct RevokedApiKey {
    #[schema(examples("API key revoked successfully"))]
    message: &'static str,
    /// Whom the key invited, as far back as invitations are kept.
    invited: Vec<Invitee>,
}

/// Revoke an API key
///
/// Needs `api_keys.manage`, unless it is the caller's own.
#[utoipa::path(delete, path = "/api-keys/{id}", responses((status = 200, description = "Revoked", body = RevokedApiKey)))]
async fn revoke_api_key(State(app): State<App>, actor: Actor, Id(id): Id<ApiKeyId>) -> Answer<RevokedApiKey> {
    answer(RevokedApiKey {
        message: "API key revoked successfully",
        invited: api_keys::revoke(&app, &actor, id).await?,
    })
}

//! The applications that sign people in, and the keys that sign their tokens.

use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    api::{
        Answer, Created, Message, Routes, answer, created,
        extract::{Id, Json},
        say,
    },
    service::{
        App, Operator,
        applications::{
            Application,
            manage::{self, ClientUpdate, NewClient},
            signing::{self, SigningKey},
        },
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_clients, create_client))
        .routes(routes!(get_client, update_client, delete_client))
        .routes(routes!(rotate_client_secret))
        .routes(routes!(list_signing_keys))
        .routes(routes!(rotate_signing_keys))
}

#[derive(Serialize, ToSchema)]
struct Clients {
    clients: Vec<Application>,
}

#[derive(Serialize, ToSchema)]
struct OneClient {
    client: Application,
}

#[derive(Serialize, ToSchema)]
struct ClientWithSecret {
    client: Application,
    /// It is not shown again. Null for a public client.
    #[schema(examples("muster_client_9f86d081…"))]
    client_secret: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct SigningKeys {
    /// Newest first.
    keys: Vec<SigningKey>,
}

/// List clients
#[utoipa::path(get, path = "/operator/clients", responses((status = 200, description = "The clients", body = Clients)))]
async fn list_clients(State(app): State<App>, operator: Operator) -> Answer<Clients> {
    answer(Clients { clients: manage::list(&app, &operator).await? })
}

/// Create a client
///
/// An application that signs people in over OpenID Connect. `/.well-known/openid-configuration` names its endpoints.
#[utoipa::path(post, path = "/operator/clients", request_body = NewClient, responses((status = 201, description = "Created", body = ClientWithSecret)))]
async fn create_client(
    State(app): State<App>,
    operator: Operator,
    Json(form): Json<NewClient>,
) -> Created<ClientWithSecret> {
    let (client, client_secret) = manage::create(&app, &operator, &form).await?;
    created(ClientWithSecret { client, client_secret })
}

/// Get a client
#[utoipa::path(get, path = "/operator/clients/{id}", responses((status = 200, description = "The client", body = OneClient)))]
async fn get_client(State(app): State<App>, operator: Operator, Id(id): Id<String>) -> Answer<OneClient> {
    answer(OneClient { client: manage::get(&app, &operator, &id).await? })
}

/// Edit a client
#[utoipa::path(patch, path = "/operator/clients/{id}", request_body = ClientUpdate, responses((status = 200, description = "The client", body = OneClient)))]
async fn update_client(
    State(app): State<App>,
    operator: Operator,
    Id(id): Id<String>,
    Json(update): Json<ClientUpdate>,
) -> Answer<OneClient> {
    answer(OneClient { client: manage::update(&app, &operator, &id, &update).await? })
}

/// Delete a client
///
/// Its tokens end at once. It gets no more logouts.
#[utoipa::path(delete, path = "/operator/clients/{id}", responses((status = 200, description = "Deleted", body = Message)))]
async fn delete_client(State(app): State<App>, operator: Operator, Id(id): Id<String>) -> Answer<Message> {
    manage::delete(&app, &operator, &id).await?;
    say("Client deleted successfully")
}

/// Rotate a client's secret
///
/// The old one stops working immediately.
#[utoipa::path(post, path = "/operator/clients/{id}/rotate-secret", responses((status = 200, description = "The new secret", body = ClientWithSecret)))]
async fn rotate_client_secret(
    State(app): State<App>,
    operator: Operator,
    Id(id): Id<String>,
) -> Answer<ClientWithSecret> {
    let (client, secret) = manage::rotate_secret(&app, &operator, &id).await?;
    answer(ClientWithSecret { client, client_secret: Some(secret) })
}

/// List signing keys
#[utoipa::path(get, path = "/operator/signing-keys", responses((status = 200, description = "The published keys", body = SigningKeys)))]
async fn list_signing_keys(State(app): State<App>, operator: Operator) -> Answer<SigningKeys> {
    answer(SigningKeys { keys: signing::list(&app, &operator).await? })
}

/// Rotate signing keys
///
/// The next key, which is published already, starts to sign. This also happens by itself every 90 days.
#[utoipa::path(post, path = "/operator/signing-keys/rotate", responses((status = 200, description = "The published keys", body = SigningKeys)))]
async fn rotate_signing_keys(State(app): State<App>, operator: Operator) -> Answer<SigningKeys> {
    answer(SigningKeys { keys: signing::rotate(&app, &operator).await? })
}

//! What the holder of an invitation link can do.

use axum::{extract::State, http::HeaderMap};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::{
    Answer, Message, Routes, answer,
    extract::{Json, Query, bearer},
    say,
};
use crate::service::{
    App, Client, auth,
    invitations::respond::{self, Acceptance, Joined, Preview},
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(preview_invitation))
        .routes(routes!(accept_invitation))
        .routes(routes!(decline_invitation))
}

#[derive(Deserialize, ToSchema, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Token {
    /// From the link.
    #[schema(examples("9f86d081…"))]
    pub token: String,
}

#[derive(Serialize, ToSchema)]
struct Previewed {
    invitation: Preview,
}

#[derive(Serialize, ToSchema)]
struct Accepted {
    #[schema(examples("Successfully joined the organization"))]
    message: &'static str,
    #[serde(flatten)]
    joined: Joined,
}

/// Preview an invitation
///
/// Changes nothing.
#[utoipa::path(get, path = "/invitations/preview", params(Token), responses((status = 200, description = "What the link offers", body = Previewed)))]
async fn preview_invitation(State(app): State<App>, client: Client, Query(link): Query<Token>) -> Answer<Previewed> {
    answer(Previewed { invitation: respond::preview(&app, &client, &link.token).await? })
}

/// Accept an invitation
///
/// A new account gets a full token, as does a request signed in to the invited account. Otherwise the token opens the new
/// membership only, for 12 hours. A bearer token that is stale or someone else's is ignored.
#[utoipa::path(post, path = "/invitations/accept", responses((status = 200, description = "Joined", body = Accepted)))]
async fn accept_invitation(
    State(app): State<App>,
    client: Client,
    headers: HeaderMap,
    Json(form): Json<Acceptance>,
) -> Answer<Accepted> {
    let signed_in = auth::if_signed_in(&app, bearer(&headers).ok()).await?;
    answer(Accepted {
        message: "Successfully joined the organization",
        joined: respond::accept(&app, &client, signed_in.as_ref(), &form).await?,
    })
}

/// Decline an invitation
#[utoipa::path(post, path = "/invitations/decline", responses((status = 200, description = "Declined", body = Message)))]
async fn decline_invitation(State(app): State<App>, client: Client, Json(link): Json<Token>) -> Answer<Message> {
    respond::decline(&app, &client, &link.token).await?;
    say("Invitation declined successfully")
}

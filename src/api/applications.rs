//! The applications that an account is signed in to.

use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Answer, Message, Routes, answer, extract::Id, say};
use crate::{
    model::ApplicationSessionId,
    service::{
        App, SignedIn,
        applications::sessions::{self, ApplicationSession},
    },
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_applications)).routes(routes!(sign_out_of_application))
}

#[derive(Serialize, ToSchema)]
struct Applications {
    applications: Vec<ApplicationSession>,
}

/// List the applications you are signed in to
///
/// There is one entry for each session, application and organization.
#[utoipa::path(get, path = "/auth/applications", responses((status = 200, description = "Newest first", body = Applications)))]
async fn list_applications(State(app): State<App>, signed_in: SignedIn) -> Answer<Applications> {
    answer(Applications { applications: sessions::list(&app, &signed_in).await? })
}

/// Sign out of an application
///
/// Its tokens end, and it gets a back-channel logout. The session goes on.
#[utoipa::path(delete, path = "/auth/applications/{id}", responses((status = 200, description = "Signed out", body = Message)))]
async fn sign_out_of_application(
    State(app): State<App>,
    signed_in: SignedIn,
    Id(id): Id<ApplicationSessionId>,
) -> Answer<Message> {
    sessions::end(&app, &signed_in, id).await?;
    say("Signed out of the application successfully")
}

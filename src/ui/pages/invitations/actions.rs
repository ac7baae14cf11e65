//! What can be done to open invitations, and the dialogs that ask.

use crate::{
    model::{InvitationId, Keyword},
    service::{
        bulk::{self, InvitationAction, InvitationBatch},
        invitations::manage,
    },
    ui::pages::prelude::*,
};

pub async fn open_dialog(inside: &Inside) -> Result<Option<AnyView>> {
    let place = &inside.place;
    if place.dialog() == "link" {
        let explanation = format!(
            "Give this to {} yourself. Whoever opens it can join. It replaces the last such link.",
            inside.carried("email").unwrap_or_default()
        );
        return Ok(reveal(inside, "Hand-over link", &explanation, dismiss(inside, "Done")));
    }
    let Some(action) = InvitationAction::parse(place.dialog()) else { return Ok(None) };
    let ids = bulk::distinct(&place.dialog_ids().map(InvitationId).collect::<Vec<_>>())?;
    let which = match ids.as_slice() {
        [only] => {
            format!("the invitation to {}", manage::get(inside.app(), &inside.actor, *only).await?.email.to_unicode())
        }
        several => counted(several.len(), "invitation"),
    };
    let form = match place.parameter("id") {
        Some(id) if action == InvitationAction::Cancel => inside.form(CancelInvitation::PATH).with("id", id),
        _ => inside.form(ChangeInvitations::PATH).with("operation", action.as_str()).with_each("ids[]", &ids),
    };
    Ok(Some(match action {
        InvitationAction::Resend => {
            let body = view! { <p>"A new link goes out in your name, and the earlier ones stop working."</p> };
            form.dialog(&format!("Resend {which}?"), body, "Resend")
        }
        InvitationAction::Cancel => {
            let body = view! { <p>"The links stop working at once. You can invite them again later."</p> };
            form.warning(
                &format!("Cancel {which}?"),
                body,
                if ids.len() == 1 { "Cancel invitation" } else { "Cancel invitations" },
            )
        }
    }))
}

#[server(prefix = "/actions", endpoint = "resend-invitation")]
pub async fn resend_invitation(tenant: String, id: InvitationId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    Ok(Outcome::saying(format!(
        "Resent the invitation to {}.",
        manage::resend(&app, &actor, id).await?.email.to_unicode()
    )))
}

#[server(prefix = "/actions", endpoint = "cancel-invitation")]
async fn cancel_invitation(tenant: String, id: InvitationId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    Ok(Outcome::saying(format!(
        "Cancelled the invitation to {}.",
        manage::cancel(&app, &actor, id).await?.email.to_unicode()
    )))
}

#[server(prefix = "/actions", endpoint = "make-hand-over-link")]
pub async fn make_hand_over_link(tenant: String, id: InvitationId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let url = manage::hand_over_link(&app, &actor, id).await?;
    let email = manage::get(&app, &actor, id).await?.email;
    Ok(Outcome::opening("link").carrying("secret", url).carrying("email", email.to_unicode()))
}

#[server(prefix = "/actions", endpoint = "change-invitations")]
async fn change_invitations(
    tenant: String,
    operation: InvitationAction,
    #[server(default)] ids: Vec<InvitationId>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let result = bulk::on_invitations(&app, &actor, &InvitationBatch { action: operation, ids }).await?;
    Ok(batch_outcome(if operation == InvitationAction::Resend { "Resent" } else { "Cancelled" }, "invitation", result))
}

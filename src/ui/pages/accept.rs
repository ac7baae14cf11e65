//! The page behind an invitation's link. Opening it changes nothing.

use super::{
    password::{dead_link, new_password_fields},
    prelude::*,
    sign_in::SignOut,
};
use crate::{
    service::{
        SignedIn,
        invitations::respond::{self, Acceptance, Preview},
    },
    ui::plumbing::dispatch::sign_in_url,
};

pub async fn page(visit: Arc<Visit>) -> Result<Page> {
    let token = visit.place.parameter("token").unwrap_or_default();
    let preview = match respond::preview(visit.app(), &visit.caller.client, token).await {
        Ok(preview) => preview,
        Err(error) => return dead(error),
    };
    let signed_in = visit.caller.if_signed_in().await?;
    let organization = isolated(&preview.tenant.name);
    let decline = (visit.place.dialog() == "decline").then(|| {
        let body = view! {
            <p>"The link stops working. To join "{organization.clone()}" later, you need a new invitation."</p>
        };
        visit.form(DeclineInvitation::PATH).with("token", token).warning("Decline the invitation?", body, "Decline")
    });
    let body = view! {
        <p class="muted">{name(&preview.invited_by.name)}" invited "<b>{preview.email.to_unicode()}</b>"."</p>
        <div class="offer">
            <b>{name(&role_title(&preview.role))}</b>
            <p>{preview.role_description.clone()}</p>
            {preview.access_expires_at.map(|end| view! { <p>"Access ends on "{end.in_words()}"."</p> })}
        </div>
        {way_in(&visit, token, &preview, signed_in.as_ref())}
        <p class="entrance-note">
            "The invitation expires "{time(preview.expires_at, visit.now)}". "
            <a href=visit.place.opening("decline")>"Decline it"</a>
        </p>
        {decline}
    };
    Ok(card(format!("Join {organization}"), body))
}

fn dead(error: Error) -> Result<Page> {
    let title = match error.code() {
        "invitation_used" => "This invitation was accepted",
        "invitation_expired" => "This invitation has expired",
        "invitation_cancelled" => "This invitation was cancelled",
        "invitation_declined" => "This invitation was declined",
        "invitation_replaced" => "This link was replaced",
        "invitation_stalled" => "This invitation is on hold",
        _ => "This link does not work",
    };
    Ok(card(title, (dead_link(error)?, view! { <a class="button" href="/sign-in">"Sign in"</a> })))
}

fn way_in(visit: &Visit, token: &str, preview: &Preview, signed_in: Option<&SignedIn>) -> AnyView {
    let invited = preview.email.to_unicode();
    if let Some(other) = signed_in.filter(|signed_in| signed_in.user.email != preview.email) {
        let mismatch = view! {
            "You are signed in as "<b>{other.user.email.to_unicode()}</b>
            ", but this invitation is for "<b>{invited}</b>"."
        };
        let switch =
            visit.form(SignOut::PATH).with("next", &visit.place.here).button("button primary", "Sign out and continue");
        return (notice(Tone::Caution, mismatch), switch).into_any();
    }
    if preview.sign_in_required && !signed_in.is_some_and(SignedIn::is_full) {
        return view! {
            <p class="muted">{invited}" already has an account. Sign in to it, and you come back here."</p>
            <a class="button primary" href=sign_in_url(&visit.place.here)>"Sign in to accept"</a>
        }
        .into_any();
    }
    let form = visit.form(AcceptInvitation::PATH).with("token", token);
    let newcomer = (!preview.account_exists).then(|| {
        view! {
            // Tells a password manager which account the password is for.
            <input type="text" autocomplete="username" value=invited hidden />
            {form.field("name", "Your name").value(preview.name.as_deref().unwrap_or_default()).focused().text("name")}
            {new_password_fields(&form, "Choose a password")}
        }
    });
    form.around((newcomer, submit("Accept invitation")))
}

#[server(prefix = "/actions", endpoint = "accept-invitation")]
async fn accept_invitation(
    token: String,
    name: Option<String>,
    password: Option<String>,
    password_confirmation: Option<String>,
) -> Result<Outcome, Failure> {
    let (caller, form) = (caller(), Acceptance { token, name, password, password_confirmation });
    let joined = respond::accept(&caller.app, &caller.client, caller.if_signed_in().await?.as_ref(), &form).await?;
    caller.keep(Some(&joined.token));
    let home = format!("/t/{}", joined.tenant.id);
    let next = if joined.verification_required { with_query("/confirm-address", "next", &home) } else { home };
    Ok(Outcome::saying(format!("You joined {}.", isolated(&joined.tenant.name))).then(next))
}

#[server(prefix = "/actions", endpoint = "decline-invitation")]
async fn decline_invitation(token: String) -> Result<Outcome, Failure> {
    let caller = caller();
    respond::decline(&caller.app, &caller.client, &token).await?;
    Ok(Outcome::default())
}

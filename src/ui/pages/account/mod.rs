//! One's own account.

mod profile;
mod sign_ins;
mod two_factor;

use super::prelude::*;
use crate::service::{SignedIn, accounts};

pub async fn page(visit: Arc<Visit>, signed_in: SignedIn) -> Result<Page> {
    signed_in.require_full()?;
    let sign_ins = accounts::sessions::list(visit.app(), &signed_in).await?;
    let codes_left = accounts::two_factor::recovery_codes_left(visit.app(), &signed_in).await?;
    let user = &signed_in.user;
    let security = (
        setting("Password", "Changing it ends your other sign-ins.", opener(&visit, "password", "Change password")),
        two_factor::settings(&visit, user, codes_left),
    );
    let deletion = setting(
        "Delete account",
        "You leave all your organizations. Their activity logs keep your name and address.",
        view! { <a class="button destructive" href=visit.place.opening("delete")>"Delete account"</a> },
    );
    let body = view! {
        {page_header("Account", "It is the same in all your organizations.", ())}
        {panel("Profile", profile::settings(&visit, user))}
        {panel("Security", security)}
        {panel("Sign-ins", sign_ins::list(&visit, &sign_ins))}
        {panel("Danger zone", deletion)}
        {profile::open_dialog(&visit, user).or_else(|| two_factor::open_dialog(&visit))}
    };
    Ok(Page::new("Account", body))
}

fn opener(visit: &Visit, dialog: &str, label: &'static str) -> AnyView {
    view! { <a class="button" href=visit.place.opening(dialog)>{label}</a> }.into_any()
}

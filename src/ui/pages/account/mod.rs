//! One's own account.

mod applications;
mod profile;
mod sign_ins;
mod two_factor;

use super::prelude::*;
use crate::{
    service::{self, SignedIn, accounts},
    ui::islands::account::ChangePasswordButton,
};

pub async fn page(visit: Arc<Visit>, signed_in: SignedIn) -> Result<Page> {
    signed_in.require_full()?;
    let sign_ins = accounts::sessions::list(visit.app(), &signed_in).await?;
    let signed_in_to = service::applications::sessions::list(visit.app(), &signed_in).await?;
    let codes_left = accounts::two_factor::recovery_codes_left(visit.app(), &signed_in).await?;
    let user = &signed_in.user;
    let (details, email, two_factor) =
        (profile::settings(user), user.email.clone(), two_factor::settings(user, codes_left));
    let sessions = sign_ins::list(&sign_ins);
    let body = view! {
        <PageHeader title="Account" summary="It is the same in all your organizations." />
        <Panel title="Profile">{details}</Panel>
        <Panel title="Security">
            <Setting title="Password" description="Changing it ends your other sessions."><ChangePasswordButton email /></Setting>
            {two_factor}
        </Panel>
        <Panel title="Sign-ins">{sessions}</Panel>
        {applications::panel(signed_in_to)}
        <Panel title="Danger zone">
            <Setting
                title="Delete account"
                description="You leave all your organizations. Their activity logs keep your name and address."
            >
                <DialogLink dialog="delete" class="button destructive">"Delete account"</DialogLink>
            </Setting>
        </Panel>
        {profile::open_dialog(&visit, user).or_else(|| two_factor::open_dialog(&visit))}
    };
    Ok(Page::new("Account", body))
}

/// A line whose button opens a dialog.
#[component]
fn DialogSetting(
    title: &'static str,
    #[prop(into)] description: Content,
    dialog: &'static str,
    label: &'static str,
) -> impl IntoView {
    view! { <Setting title description><DialogLink dialog class="button">{label}</DialogLink></Setting> }
}

//! Name, address, password, and the end of the account.

use super::opener;
use crate::{
    model::User,
    service::accounts::{
        address::{self, AddressChange},
        password::{self, PasswordChange},
        profile,
    },
    ui::pages::{
        password::{local_mail_notice, new_password_fields},
        prelude::*,
    },
};

pub fn settings(visit: &Visit, user: &User) -> AnyView {
    let state =
        if user.email_verified { badge(Tone::Good, "Confirmed") } else { badge(Tone::Caution, "Not confirmed") };
    view! {
        {setting("Name", name(&user.name), opener(visit, "name", "Change name"))}
        {setting("Email address", (user.email.to_unicode(), " ", state), opener(visit, "address", "Change address"))}
    }
    .into_any()
}

pub fn open_dialog(visit: &Visit, user: &User) -> Option<AnyView> {
    Some(match visit.place.dialog() {
        "name" => {
            let form = visit.form(Rename::PATH);
            form.dialog(
                "Change your name",
                form.field("name", "Your name").value(&user.name).focused().text("name"),
                "Save",
            )
        }
        "address" => {
            let form = visit.form(ChangeAddress::PATH);
            let email =
                form.field("email", "New address").hint("It takes over once you open the link that is sent to it.");
            let fields = (
                local_mail_notice(visit.app()),
                email.focused().email(),
                form.field("password", "Your password").password(),
            );
            form.dialog("Change your address", fields, "Send the link")
        }
        "password" => {
            let form = visit.form(ChangePassword::PATH);
            let current = form.field("current_password", "Current password").focused().password();
            form.dialog(
                "Change your password",
                (current, new_password_fields(&form, "New password")),
                "Change password",
            )
        }
        "delete" => {
            let form = visit.form(DeleteAccount::PATH);
            let body = view! {
                <p>
                    "This deletes "<b>{user.email.to_unicode()}</b>
                    " and cannot be undone. Activity logs keep the entries that name you. "
                    "If you own an organization, first hand it over or delete it."
                </p>
                {form.field("password", "Your password").focused().password()}
            };
            form.warning("Delete your account?", body, "Delete account")
        }
        _ => return None,
    })
}

#[server(prefix = "/actions", endpoint = "rename")]
async fn rename(name: String) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    profile::rename(&caller.app, &signed_in, &name).await?;
    Ok(Outcome::saying("Your name is changed."))
}

#[server(prefix = "/actions", endpoint = "change-address")]
async fn change_address(email: String, password: String) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    let email =
        address::request_change(&caller.app, &signed_in, &caller.client, &AddressChange { email, password }).await?;
    Ok(Outcome::saying(format!("Open the link sent to {} to finish the change.", email.to_unicode())))
}

#[server(prefix = "/actions", endpoint = "change-password")]
async fn change_password(
    current_password: String,
    password: String,
    password_confirmation: String,
) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    let change = PasswordChange { current_password, password, password_confirmation };
    password::change(&caller.app, &signed_in, &caller.client, &change).await?;
    Ok(Outcome::saying("Your password is changed, and your other sign-ins have ended."))
}

#[server(prefix = "/actions", endpoint = "delete-account")]
async fn delete_account(password: String) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    profile::delete(&caller.app, &signed_in, &caller.client, &password).await?;
    caller.keep(None);
    Ok(Outcome::saying("Your account is deleted.").then("/sign-in"))
}

//! Proving that an address is one's own: by its link while signed in with the password, or by a new password.

use super::{
    password::{ForgotPassword, dead_link, local_mail_notice},
    prelude::*,
};
use crate::{
    model::Email,
    service::{App, SignedIn, accounts::address, join_links::join},
    ui::state::sign_in_url,
};

#[component]
fn ByNewPassword(email: Email) -> impl IntoView {
    view! {
        <div class="entrance-aside">
            <p class="muted">"If you did not choose this account’s password, or have lost it, set a new one."</p>
            <PostButton action=ForgotPassword::PATH label="Set a new password by email">
                <Hidden name="email" value=email />
            </PostButton>
        </div>
    }
}

fn sign_in_first(visit: &Visit) -> AnyView {
    view! { <a class="button primary" href=sign_in_url(&visit.place.here)>"Sign in with your password"</a> }.into_any()
}

pub async fn confirm_page(visit: Arc<Visit>) -> Result<Page> {
    let signed_in = visit.caller.signed_in().await?;
    let (user, next) = (&signed_in.user, visit.place.next().unwrap_or("/"));
    if user.email_verified {
        return Ok(Page::Redirect(next.into()));
    }
    let (first_way, aside) = if signed_in.is_full() {
        let send = view! {
            <PostButton action=SendConfirmation::PATH class="button primary" label="Send a verification email" />
        };
        (send.into_any(), view! { <a href="/organizations">"Back to your organizations"</a> }.into_any())
    } else {
        (sign_in_first(&visit), view! { <a href=next.to_owned()>"Skip for now"</a> }.into_any())
    };
    let body = view! {
        <p class="muted">
            "Verify that "<b>{user.email.to_unicode()}</b>" is yours with the link that we email you. "
            "Until then, your password does not open other organizations that invite you."
        </p>
        {local_mail_notice(visit.app())}
        {first_way}
        <ByNewPassword email=user.email.clone() />
        <p class="entrance-note">{aside}</p>
    };
    Ok(card("Verify your email", body))
}

pub async fn verify_page(visit: Arc<Visit>) -> Result<Page> {
    let token = visit.place.parameter("token").unwrap_or_default();
    let (email, user) = match address::preview(visit.app(), &visit.caller.client, token).await {
        Ok(found) => found,
        Err(error) => {
            let again = view! { <a class="button primary" href="/account">"Go to your account"</a> };
            return Ok(card("This link does not work", (dead_link(error)?, again)));
        }
    };
    let signed_in = visit.caller.if_signed_in().await?.filter(SignedIn::is_full);
    let address = view! { <b>{email.to_unicode()}</b> };
    let token = view! { <Hidden name="token" value=token.to_owned() /> };
    let body = match signed_in {
        Some(signed_in) if signed_in.user.id == user => view! {
            <p class="muted">"Verify that "{address}" is your address."</p>
            <PostButton action=ConfirmAddress::PATH class="button primary" label="Verify email">{token}</PostButton>
        }
        .into_any(),
        other => view! {
            <p class="muted">
                {other.map(|other| format!("You are signed in as {}. ", other.user.email.to_unicode()))}
                "To verify "{address}", sign in to the account that asked for this link."
            </p>
            {sign_in_first(&visit)}
            <ByNewPassword email />
        }
        .into_any(),
    };
    Ok(card("Verify your email", body))
}

pub fn link_sent(app: &App, to: &Email) -> Outcome {
    Outcome::saying(if app.mailer.is_local() {
        format!("The link for {} is on the server’s console.", to.to_unicode())
    } else {
        format!("A link is on its way to {}.", to.to_unicode())
    })
}

#[server(prefix = "/actions", endpoint = "send-confirmation", protocol = Tab)]
async fn send_confirmation() -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    Ok(if address::send_verification(&caller.app, &signed_in, &caller.client).await? {
        link_sent(&caller.app, &signed_in.user.email)
    } else {
        Outcome::saying("Your email address is already verified.")
    })
}

#[server(prefix = "/actions", endpoint = "confirm-address", protocol = Tab)]
async fn confirm_address(token: String) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    let user = address::verify(&caller.app, &signed_in, &caller.client, &token).await?;
    let next = join::resume(&caller.app, &user).await?.unwrap_or_else(|| caller.home().to_owned());
    Ok(Outcome::saying(format!("{} is verified.", user.email.to_unicode())).then(next))
}

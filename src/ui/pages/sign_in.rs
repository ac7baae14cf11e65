use super::prelude::*;
use crate::{
    model::network::local_path,
    service::accounts::{
        register, sessions,
        sign_in::{self, Credentials, Step},
    },
};

pub async fn page(visit: Arc<Visit>) -> Result<Page> {
    let is_signed_in = visit.caller.if_signed_in().await?.is_some_and(|signed_in| signed_in.is_full());
    if is_signed_in && visit.place.next().is_none() {
        return Ok(Page::Redirect("/".into()));
    }
    let next = visit.place.next().unwrap_or("/");
    if let Some(ticket) = visit.carried("ticket") {
        return Ok(second_step(&visit, ticket, next));
    }
    let registration = register::is_open(visit.app()).await?.then(|| {
        view! { <p class="entrance-note">"New here? "<a href="/register">"Create an organization"</a></p> }
    });
    let form = visit.form(SignIn::PATH).with("next", next);
    let (email, password) = (form.field("email", "Email address"), form.field("password", "Password"));
    let password = password.hint(view! { <a href="/forgot-password">"Forgot your password?"</a> });
    let (email, password) = match visit.carried("email") {
        Some(known) => (email.value(known), password.focused()),
        None => (email.focused(), password),
    };
    Ok(card("Sign in", (form.around((email.email(), password.password(), submit("Sign in"))), registration)))
}

fn second_step(visit: &Visit, ticket: &str, next: &str) -> Page {
    let form = visit.form(FinishSignIn::PATH).with("ticket", ticket).with("next", next);
    let code =
        form.field("code", "Code").hint("The six digits from your authenticator app, or one of your recovery codes.");
    let body = view! {
        {form.around((code.focused().verbatim("one-time-code"), submit("Verify")))}
        <p class="entrance-note"><a href=visit.place.here.clone()>"Start over"</a></p>
    };
    card("Enter your code", body)
}

fn leading_to(next: Option<&str>) -> Outcome {
    Outcome::default().then(next.and_then(local_path).unwrap_or("/"))
}

#[server(prefix = "/actions", endpoint = "sign-in")]
async fn sign_in(email: String, password: String, next: Option<String>) -> Result<Outcome, Failure> {
    let caller = caller();
    match sign_in::start(&caller.app, &caller.client, &Credentials { email, password, code: None }).await? {
        Step::NeedsCode { ticket } => Ok(Outcome::default().carrying("ticket", ticket)),
        Step::Done(done) => {
            caller.keep(Some(&done.token));
            Ok(leading_to(next.as_deref()))
        }
    }
}

#[server(prefix = "/actions", endpoint = "finish-sign-in")]
async fn finish_sign_in(ticket: String, code: String, next: Option<String>) -> Result<Outcome, Failure> {
    let caller = caller();
    caller.keep(Some(&sign_in::finish(&caller.app, &caller.client, &ticket, &code).await?.token));
    Ok(leading_to(next.as_deref()))
}

/// With `next`, it switches accounts: that page says how to go on.
#[server(prefix = "/actions", endpoint = "sign-out")]
pub async fn sign_out(next: Option<String>) -> Result<Outcome, Failure> {
    let caller = caller();
    if let Some(signed_in) = caller.if_signed_in().await? {
        sessions::sign_out(&caller.app, &signed_in).await?;
    }
    caller.keep(None);
    Ok(Outcome::saying("You are signed out.").then(next.as_deref().and_then(local_path).unwrap_or("/sign-in")))
}

//! The way from an application through Muster and back.

use axum::{body::Bytes, http::Uri, response::Redirect};

use super::{prelude::*, sign_on};
use crate::{
    model::oauth::Parameters,
    service::{
        SignedIn,
        accounts::profile::Membership,
        applications::{
            authorization::{Request, Step, TIME_FOR_PAGES},
            logout,
        },
        tenants,
    },
    ui::{frame::shell::OrganizationList, islands::account::SignOut, state::sign_in_url},
    web::cookies::{JOINED, RESUME, SESSION},
};

/// Another site's form comes without the session's cookie. The browser sends that with the GET that follows.
pub async fn post_as_get(uri: Uri, form: Bytes) -> Redirect {
    Redirect::to(&format!("{}?{}", uri.path(), Parameters::parse(&form).encode_without(&[])))
}

fn broken_link(title: &str, error: Error) -> Result<Page> {
    if error.is_fault() {
        return Err(error);
    }
    let body = view! {
        <p class="muted wrap-anywhere">{error.to_string()}</p>
        <p class="muted">"Go back to the application and try again. If this keeps happening, tell its developers."</p>
    };
    Ok(Page::Failed(Box::new(card(title, body)), error.into()))
}

/// A redirect to another origin is blocked if one of Muster's forms began the navigation.
fn leave(url: String, follows_a_page: bool) -> Page {
    if follows_a_page { Page::Onward(url) } else { Page::Redirect(url) }
}

pub async fn authorize(visit: Arc<Visit>) -> Result<Page> {
    let app = visit.app();
    let request = match Request::read(app, &visit.place.query_text()).await {
        Ok(request) => request,
        Err(error) => return broken_link("This sign-in link does not work", error),
    };
    let signed_in = visit.caller.if_signed_in().await?;
    let step = request.advance(app, signed_in.as_ref(), visit.just_joined.as_deref()).await?;
    if let Step::Return(url) = step {
        for (name, held) in [(RESUME, &visit.caller.resume), (JOINED, &visit.just_joined)] {
            if held.is_some() {
                visit.set_cookie(name, "", 0);
            }
        }
        return Ok(leave(url, request.is_resumed()));
    }
    let resuming = request.resuming(app, signed_in.as_ref())?;
    visit.set_cookie(RESUME, &resuming, TIME_FOR_PAGES);
    match (step, signed_in) {
        // These pages lead back to their own URL, which must say that the request has been through one.
        (Step::Fix(_) | Step::Choose(_), _) if !request.is_resumed() => Ok(Page::Redirect(resuming)),
        (Step::Fix(error), _) => Err(error),
        (Step::SignOn(tenant), _) => Ok(Page::Redirect(sign_on::url(&tenant, &resuming))),
        (Step::Choose(memberships), Some(signed_in)) => choose(&visit, &request, &signed_in, memberships).await,
        _ => Ok(Page::Redirect(sign_in_url(&resuming))),
    }
}

async fn choose(visit: &Visit, request: &Request, signed_in: &SignedIn, memberships: Vec<Membership>) -> Result<Page> {
    let (here, name) = (visit.place.here.clone(), isolated(&request.application.name));
    let back_here = view! { <Hidden name="next" value=here.clone() /> };
    let footer = view! {
        <div class="entrance-aside">
            <p class="muted">"You are signed in as "<b>{signed_in.user.email.to_unicode()}</b>"."</p>
            <PostButton action=SignOut::PATH label="Use another account">{back_here}</PostButton>
        </div>
        <p class="entrance-note"><a href=request.cancelling(visit.app())>{format!("Back to {name}")}</a></p>
    };
    if !memberships.is_empty() {
        let body = view! {
            <p class="muted">{format!("To continue to {name}.")}</p>
            <OrganizationList memberships link_start=with_query(&here, "organization", "") />
            {footer}
        };
        return Ok(card("Choose an organization", body));
    }
    let may_create = tenants::may_create(visit.app(), signed_in).await?;
    let advice = if may_create { "Create one, or ask someone to invite you." } else { "Ask its admin to invite you." };
    let confirm = (!signed_in.user.email_verified).then(|| {
        let url = with_query("/confirm-address", "next", &here);
        view! { <p class="muted">"Already invited or added? "<a href=url>"Verify your email"</a>" first."</p> }
    });
    let body = view! {
        <p class="muted">{format!("You need an organization to use {name}. {advice}")}</p>
        {confirm}
        {may_create.then(|| view! {
            <a class="button primary" href="/organizations?dialog=create">"New organization"</a>
        })}
        {footer}
    };
    Ok(card("You are not in any organization", body))
}

pub async fn sign_out(visit: Arc<Visit>) -> Result<Page> {
    let signed_in = visit.caller.if_signed_in().await?;
    let query = Parameters::parse(visit.place.query_text().as_bytes());
    match logout::request(visit.app(), &query, signed_in.as_ref()).await {
        Err(error) => broken_link("This sign-out link does not work", error),
        Ok(logout::Step::Confirm) => {
            let body = view! {
                <p class="muted">
                    "This signs "<b>{signed_in.map(|signed_in| signed_in.user.email.to_unicode())}</b>
                    " out in this browser, and out of the applications that use this session."
                </p>
                <PostButton action=SignOut::PATH class="button primary" label="Sign out">
                    <Hidden name="next" value=visit.place.changed(&[("confirmed", "true")]) />
                </PostButton>
                <p class="entrance-note"><a href="/">"Stay signed in"</a></p>
            };
            Ok(card("Sign out?", body))
        }
        Ok(logout::Step::SignedOut { onward }) => {
            if signed_in.is_some() {
                visit.set_cookie(SESSION, "", 0);
            }
            Ok(match onward {
                Some(url) => leave(url, visit.place.parameter("confirmed").is_some()),
                None => card("You are signed out", view! { <a class="button primary" href="/sign-in">"Sign in"</a> }),
            })
        }
    }
}

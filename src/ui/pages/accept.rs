//! The page behind an invitation's link. Opening it changes nothing.

use std::future::{Ready, ready};

use super::{password::dead_link, prelude::*};
use crate::{
    model::time::MINUTE,
    service::invitations::respond,
    ui::islands::accept::{Offer, Visitor},
    web::cookies::JOINED,
};

pub async fn page(visit: Arc<Visit>) -> Result<Page> {
    let token = visit.place.parameter("token").unwrap_or_default();
    let mut preview = match respond::preview(visit.app(), &visit.caller.client, token).await {
        Ok(preview) => preview,
        Err(error) => return dead(error),
    };
    let signed_in = visit.caller.if_signed_in().await?;
    let visitor = signed_in.map(|signed_in| Visitor { is_full: signed_in.is_full(), email: signed_in.user.email });
    let message = preview.message.take().map(|message| {
        view! {
            <figure class="quote">
                <blockquote dir="auto">{message}</blockquote>
                <figcaption><Name text=&preview.invited_by.name /></figcaption>
            </figure>
        }
    });
    Ok(card(format!("Join {}", isolated(&preview.tenant.name)), (message, view! { <Offer preview visitor /> })))
}

/// Where an accepted invitation leads. Whatever the organization asks of a member first, they have done by now.
pub fn onward(inside: Arc<Inside>) -> Ready<Result<Page>> {
    inside.set_cookie(JOINED, inside.actor.tenant.id.as_str(), 5 * MINUTE);
    ready(Ok(match (&inside.caller.resume, &inside.app().config.brand.url) {
        (Some(request), _) => Page::Redirect(request.clone()),
        (None, Some(product)) => Page::Onward(product.clone()),
        (None, None) => Page::Redirect(inside.url("")),
    }))
}

fn dead(error: Error) -> Result<Page> {
    let title = match error.code() {
        "invitation_used" => "This invitation was accepted",
        "invitation_expired" => "This invitation has expired",
        "invitation_cancelled" => "This invitation was cancelled",
        "invitation_declined" => "This invitation was declined",
        "invitation_replaced" => "This link was replaced",
        "tenant_suspended" => {
            return Ok(card("This organization is suspended", view! { <p class="muted">{error.to_string()}</p> }));
        }
        "invitation_stalled" => "This invitation is on hold",
        _ => "This link does not work",
    };
    Ok(card(title, (dead_link(error)?, view! { <a class="button" href="/sign-in">"Sign in"</a> })))
}

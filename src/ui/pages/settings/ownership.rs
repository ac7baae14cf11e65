//! Handing an organization over, from both sides.

use crate::{
    model::{MemberId, paging::MAX_PER_PAGE},
    service::{
        members::{
            self,
            list::{self, MemberFilter, StatusFilter},
        },
        ownership::{self, NewOffer, Offer},
    },
    ui::pages::prelude::*,
};

pub fn settings(inside: &Inside, offer: Option<&Offer>) -> AnyView {
    match offer {
        Some(offer) => {
            let state = view! {
                {name(&offer.user.name)}" has not answered yet. The offer ends "{time(offer.expires_at, inside.now)}"."
            };
            setting(
                "Ownership is on offer",
                state,
                inside.form(WithdrawOwnership::PATH).button("button", "Withdraw offer"),
            )
        }
        None => setting(
            "Transfer ownership",
            "Once the other member accepts, you become an Admin.",
            view! { <a class="button" href=inside.place.opening("transfer")>"Transfer ownership"</a> },
        ),
    }
}

/// For the member who has the offer.
pub fn offer_notice(inside: &Inside, offer: Option<&Offer>) -> Option<AnyView> {
    let offer = offer.filter(|offer| offer.member_id == inside.actor.member_id())?;
    let text = view! {
        <p>
            <b>"You are offered the ownership of this organization."</b>
            " The offer ends "{time(offer.expires_at, inside.now)}"."
        </p>
        <div class="actions">
            {inside.form(AcceptOwnership::PATH).button("button primary", "Accept ownership")}
            {inside.form(DeclineOwnership::PATH).button("button", "Decline")}
        </div>
    };
    Some(notice(Tone::Neutral, text))
}

/// With an id, the offer is for that member: a large team's list does not fit here.
pub async fn open_dialog(inside: &Inside) -> Result<Option<AnyView>> {
    if inside.place.dialog() != "transfer" {
        return Ok(None);
    }
    let (app, actor) = (inside.app(), &inside.actor);
    ownership::require_owner(actor)?;
    let mut candidates = if let Some(id) = inside.place.dialog_ids().next() {
        vec![members::get(app, actor, MemberId(id)).await?]
    } else {
        let (status, sort) = (Some(StatusFilter::Active), Some("role".to_owned()));
        list::list(app, actor, &MemberFilter { status, sort, per_page: Some(MAX_PER_PAGE), ..MemberFilter::default() })
            .await?
            .members
    };
    candidates.retain(|member| ownership::obstacle(member).is_none());
    if candidates.is_empty() {
        let body = view! {
            <p>"Ownership can go only to another active member whose address is confirmed. There is none yet."</p>
        };
        return Ok(Some(dialog(inside, "Transfer ownership", body, dismiss(inside, "Close"))));
    }
    let form = inside.form(OfferOwnership::PATH);
    let choices = candidates.iter().map(|member| {
        (member.id.to_string(), format!("{} ({})", isolated(&member.user.name), member.user.email.to_unicode()))
    });
    let hint = "An active member with a confirmed address. You can also start from a member’s own page.";
    let body = view! {
        <p>"They have seven days to accept. Then they are the Owner, and you are an Admin."</p>
        {form.field("member_id", "New Owner").hint(hint).focused().select(choices)}
        {form.field("password", "Your password").password()}
    };
    Ok(Some(form.dialog("Transfer ownership", body, "Offer ownership")))
}

#[server(prefix = "/actions", endpoint = "offer-ownership")]
async fn offer_ownership(tenant: String, member_id: MemberId, password: String) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let offer = ownership::offer(&app, &actor, &caller().client, &NewOffer { member_id, password }).await?;
    Ok(Outcome::saying(format!("Offered ownership to {}.", isolated(&offer.user.name))))
}

#[server(prefix = "/actions", endpoint = "withdraw-ownership")]
async fn withdraw_ownership(tenant: String) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    ownership::withdraw(&app, &actor).await?;
    Ok(Outcome::saying("The offer is withdrawn."))
}

#[server(prefix = "/actions", endpoint = "accept-ownership")]
async fn accept_ownership(tenant: String) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    ownership::accept(&app, &actor).await?;
    Ok(Outcome::saying(format!("You own {} now.", isolated(&actor.tenant.name))))
}

#[server(prefix = "/actions", endpoint = "decline-ownership")]
async fn decline_ownership(tenant: String) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    ownership::decline(&app, &actor).await?;
    Ok(Outcome::saying("You declined the offer."))
}

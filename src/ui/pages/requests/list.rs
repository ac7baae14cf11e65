use super::ask::withdrawal;
use crate::{
    model::{
        AccessRequestId,
        access_request::{AccessRequest, RequestStatus},
        text::capitalized,
    },
    service::access_requests::{
        ask,
        decide::{self, RequestApproval, RequestDenial},
        list::{self, RequestFilter, RequestList},
    },
    ui::pages::prelude::*,
};

const ON_OVERVIEW: u32 = 5;

/// The Overview's panel, while there is something to decide.
pub async fn waiting(inside: &Inside) -> Result<Option<AnyView>> {
    let RequestList { requests, total } = list::to_decide(inside.app(), &inside.actor, ON_OVERVIEW).await?;
    let (cards, all) = (requests.iter().map(|request| entry(inside, request)).collect_any(), inside.url("/requests"));
    let label =
        if total > ON_OVERVIEW.into() { format!("See all {total} requests") } else { "See all requests".into() };
    let panel = || {
        view! {
            <Panel title="Access requests">{cards}<p class="panel-footer"><a href=all>{label}</a></p></Panel>
            {denial(inside, &requests)}
        }
    };
    Ok((total > 0).then(|| panel().into_any()))
}

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let wanted = RequestFilter { page: Some(inside.place.query::<Paging>()?.number()), ..inside.place.query()? };
    let RequestList { requests, total } = list::list(inside.app(), &inside.actor, &wanted).await?;
    let total = usize::try_from(total).unwrap_or_default();
    if let Some(last_page) = inside.place.overshot(total) {
        return Ok(Page::Redirect(last_page));
    }
    let list = if requests.is_empty() {
        let (title, past) = match inside.place.parameter("status") {
            Some(_) => ("No requests", None),
            None => ("No requests are waiting", Some(inside.url("/requests?status=all"))),
        };
        let past = past.map(|url| view! { <a class="button" href=url>"See past requests"</a> });
        view! { <Empty symbol=Symbol::Check title>{past}</Empty> }.into_any()
    } else {
        view! { <div class="panel">{requests.iter().map(|request| entry(&inside, request)).collect_any()}</div> }
            .into_any()
    };
    let ask = ask::check_asker(&inside.actor)
        .is_ok()
        .then(|| view! { <MainAction label="Request access" href=inside.url("/requests/new") /> });
    let body = view! {
        <PageHeader title="Access requests" summary="Your own requests, and those that you can approve.">{ask}</PageHeader>
        <Filters>
            <Filter name="status" label="Status" any="Pending" choices=choices(&[("all", "All requests")]) />
        </Filters>
        {list}
        <Pager total />
        {denial(&inside, &requests)}
    };
    Ok(Page::new("Access requests", body))
}

fn entry(inside: &Inside, request: &AccessRequest) -> AnyView {
    let (id, user, catalogue) = (request.id, &request.user, &inside.app().catalogue);
    let is_pending = request.status == RequestStatus::Pending;
    let actions = if !is_pending {
        let tone = if request.status == RequestStatus::Approved { Tone::Good } else { Tone::Neutral };
        let by = request.decided_by.as_ref().map(|by| view! { <By name=&by.name /> });
        view! { <Badge tone text=capitalized(request.status.as_str()) />{by} }.into_any()
    } else if user.id == inside.actor.user.id {
        withdrawal(id)
    } else {
        view! {
            <DialogLink dialog="deny" id=id.0 class="button">"Deny"</DialogLink>
            <PostButton action=ApproveRequest::PATH label="Approve" class="button primary">
                <Hidden name="id" value=id />
            </PostButton>
        }
        .into_any()
    };
    let wish = match (request.member_id, request.minutes) {
        (None, _) => format!("Requested to join with {}", request.wish()),
        (_, None) => format!("Requested {} permanently", request.wish()),
        _ => format!("Requested {}", request.wish()),
    };
    let held = request
        .current_role
        .as_ref()
        .filter(|_| is_pending && request.resource.is_none())
        .map(|role| format!(" Their current role is {}.", isolated(&role_title(&role.name))));
    let [gained, lost] = [&request.adds, &request.removes].map(|names| catalogue.stored_set(&names.join(" ")));
    let change = (!(gained | lost).is_empty()).then(|| difference(&catalogue.terms(gained | lost), gained, lost));
    let warning = (is_pending && request.previously_removed).then(|| {
        view! {
            <Notice tone=Tone::Caution>"They were a member before, until their access was limited or removed."</Notice>
        }
    });
    view! {
        <article class="request" id=format!("request-{id}")>
            <header>
                <Identity user=user.id name=&user.name email=user.email.clone() /><div class="actions">{actions}</div>
            </header>
            <p>{wish}" ("<Time at=request.created_at />")."{held}{offered(&request.role_assignments)}</p>
            {request.reason.clone().map(|reason| view! {
                <figure class="quote"><blockquote dir="auto">{reason}</blockquote></figure>
            })}
            {request.note.as_ref().map(|note| view! { <p class="muted">"Answer: "<Name text=note /></p> })}
            {warning}
            {change}
        </article>
    }
    .into_any()
}

fn denial(inside: &Inside, requests: &[AccessRequest]) -> Option<AnyView> {
    let is_named =
        |request: &&AccessRequest| inside.place.dialog() == "deny" && inside.place.dialog_id() == Some(request.id.0);
    let request = requests.iter().find(is_named)?;
    let (id, title) = (request.id, format!("Deny {}’s request?", isolated(&request.user.name)));
    Some(
        view! {
            <FormDialog action=DenyRequest::PATH title confirm="Deny request" is_grave=true>
                <Field
                    name="note"
                    label="Note"
                    takes=Takes::Note
                    optional=true
                    hint="They get it by email."
                    autofocus=true
                />
                <Hidden name="id" value=id />
            </FormDialog>
        }
        .into_any(),
    )
}

#[server(prefix = "/actions", endpoint = "approve-request", protocol = Tab)]
async fn approve_request(tenant: String, id: AccessRequestId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let request = decide::approve(&app, &actor, id, &RequestApproval::default()).await?;
    Ok(Outcome::saying(format!("{} now has {}.", isolated(&request.user.name), request.wish())))
}

#[server(prefix = "/actions", endpoint = "deny-request", protocol = Tab)]
async fn deny_request(tenant: String, id: AccessRequestId, note: Option<String>) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    decide::deny(&app, &actor, id, &RequestDenial { note }).await?;
    Ok(Outcome::saying("The request is denied."))
}

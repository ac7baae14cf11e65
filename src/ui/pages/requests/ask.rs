use crate::{
    model::{
        AccessRequestId, ResourceKey, RoleId,
        access_request::{AccessRequest, span_in_words},
        error::UnlessRefused,
        text::quoted,
    },
    service::{
        access_requests::{
            ask::{self, NewRequest},
            list,
        },
        resources,
    },
    ui::pages::prelude::*,
};

/// In minutes.
const SPANS: [i64; 6] = [60, 4 * 60, 8 * 60, 24 * 60, 7 * 24 * 60, 30 * 24 * 60];

pub fn withdrawal(id: AccessRequestId) -> AnyView {
    view! { <PostButton action=WithdrawRequest::PATH label="Withdraw"><Hidden name="id" value=id /></PostButton> }
        .into_any()
}

fn open_request(request: &AccessRequest) -> AnyView {
    let description =
        view! { "You get an email with the answer. The request expires "<Time at=request.expires_at />"." };
    let (title, button) = (format!("You requested {}", request.wish()), withdrawal(request.id));
    view! { <Setting title description>{button}</Setting> }.into_any()
}

/// The line of the Overview for one's own request, or for making one.
pub async fn offer(inside: &Inside) -> Result<Option<AnyView>> {
    let (app, actor) = (inside.app(), &inside.actor);
    if ask::choices(app, actor, &[], None).await.unless_refused()?.is_none_or(|roles| roles.is_empty()) {
        return Ok(list::own(app, actor).await?.map(|request| open_request(&request)));
    }
    if let Some(request) = list::own(app, actor).await? {
        return Ok(Some(open_request(&request)));
    }
    let (href, description) = (inside.url("/requests/new"), "Ask for another role, for a few hours or permanently.");
    let line = {
        view! {
            <Setting title="Need more access?" description><a class="button" href=href>"Request access"</a></Setting>
        }
        .into_any()
    };
    Ok(Some(line))
}

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor) = (inside.app(), &inside.actor);
    let wanted = Vec::from_iter(inside.place.parameter("permission").map(str::to_owned));
    let key = ResourceKey::requested(&app.catalogue, inside.place.parameter("resource"), "resource")?;
    let resource = match &key {
        Some(key) => Some(resources::get(app, actor, key).await?),
        None => None,
    };
    let held = resources::authority_on(app, actor, key.as_ref()).await?.permissions;
    let has_it = ask::check_asker(actor).is_err()
        || !wanted.is_empty() && app.catalogue.requested_set(&wanted).is_ok_and(|wanted| held.covers(wanted));
    let roles = if has_it { Vec::new() } else { ask::choices(app, actor, &wanted, key.as_ref()).await? };
    let summary = match wanted.first().filter(|_| !roles.is_empty()) {
        Some(permission) => {
            let known = app.catalogue.permissions().find(|known| known.name == *permission);
            format!("These roles have the permission {}.", quoted(known.map_or(permission, |known| &known.description)))
                .into_any()
        }
        None => "Admins who can approve it get an email.".into_any(),
    };
    let content = if let Some(request) = list::own(app, actor).await? {
        let line = open_request(&request);
        view! { <Panel title="Your open request">{line}</Panel> }.into_any()
    } else if has_it {
        view! { <Empty symbol=Symbol::Check title="You already have this access" /> }.into_any()
    } else if roles.is_empty() {
        view! {
            <Empty symbol=Symbol::Shield title="No role would give you that" advice="Ask the Owner to create one." />
        }
        .into_any()
    } else {
        let label = |role: &Arc<crate::model::Role>| {
            if role.description.is_empty() { role.title() } else { format!("{}: {}", role.title(), role.description) }
        };
        let choices = roles.iter().map(|role| (role.id.to_string(), label(role))).collect();
        let (hint, afterwards) = match &resource {
            Some(resource) => (format!("It applies in {}, besides your current role.", isolated(&resource.name)), ""),
            None => ("It replaces your current role.".into(), " Afterwards, you go back to your current role."),
        };
        let spans = SPANS
            .map(|minutes| (minutes.to_string(), span_in_words(minutes)))
            .into_iter()
            .chain([(String::new(), "Permanently".into())]);
        view! {
            <div class="panel padded">
                <Form action=RequestAccess::PATH>
                    <SelectField name="role_id" label="Role" choices hint />
                    {key.map(|value| view! { <Hidden name="resource" value /> })}
                    <SelectField
                        name="minutes"
                        label="Duration"
                        choices=spans.collect()
                        value=SPANS[1].to_string()
                        hint=format!("The time starts when the request is approved.{afterwards}")
                    />
                    <Field name="reason" label="Reason" takes=Takes::Note hint="It is kept in the activity log." />
                    <Submit label="Send request" />
                </Form>
            </div>
        }
        .into_any()
    };
    let past = inside.url("/requests?status=all");
    let body = view! {
        <PageHeader title="Request access" summary><a class="button" href=past>"Past requests"</a></PageHeader>{content}
    };
    Ok(Page::new("Request access", body))
}

#[server(prefix = "/actions", endpoint = "request-access", protocol = Tab)]
async fn request_access(
    tenant: String,
    role_id: RoleId,
    resource: Option<String>,
    reason: String,
    minutes: Option<i64>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    ask::ask(&app, &actor, &NewRequest { role_id, resource, reason, minutes }).await?;
    Ok(Outcome::saying("Your request is sent.").then(format!("/t/{}", actor.tenant.id)))
}

#[server(prefix = "/actions", endpoint = "withdraw-request", protocol = Tab)]
async fn withdraw_request(tenant: String, id: AccessRequestId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    ask::withdraw(&app, &actor, id).await?;
    Ok(Outcome::saying("Your request is withdrawn."))
}

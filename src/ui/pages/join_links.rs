//! An organization's join links, and who came by each.

#![expect(clippy::too_many_arguments, reason = "each is a field of a form")]

use super::prelude::*;

use crate::{
    model::{JoinLinkId, RoleId, access_request::RequestStatus, paging::Window},
    service::{
        join_links::{
            JoinLink, JoinLinkStatus,
            manage::{self, LinkUser, NewJoinLink},
        },
        members::viewer,
    },
    ui::islands::assignments::offer::{offer_fields, read_offers},
};

fn state(link: &JoinLink) -> AnyView {
    let end = |verb| Some(view! { <small>{verb}<Time at=link.expires_at /></small> }.into_any());
    let (tone, text, note) = match link.status {
        JoinLinkStatus::Active => (Tone::Good, "Active", end("Expires ")),
        JoinLinkStatus::Stalled => (
            Tone::Caution,
            "On hold",
            Some(view! { <small>"Its creator can no longer invite to this role."</small> }.into_any()),
        ),
        JoinLinkStatus::Expired => (Tone::Neutral, "Expired", end("")),
        JoinLinkStatus::UsedUp => (Tone::Neutral, "Used up", None),
        JoinLinkStatus::Revoked => (Tone::Neutral, "Revoked", None),
    };
    view! { <Badge tone text />{note} }.into_any()
}

fn audience(link: &JoinLink) -> AnyView {
    let who = if link.domains.is_empty() { "Anyone with the link".to_owned() } else { link.domains.join(", ") };
    view! { {who}{link.approval.then(|| view! { <small>"Needs approval"</small> })} }.into_any()
}

fn uses(link: &JoinLink) -> String {
    link.max_uses.map_or_else(|| counted(link.uses, "use"), |most| format!("{} of {}", link.uses, counted(most, "use")))
}

fn title(link: &JoinLink) -> String {
    format!("{} link", isolated(&role_title(&link.role.name)))
}

fn revocation(inside: &Inside, link: &JoinLink) -> Option<AnyView> {
    let id = link.id;
    (link.is_open() && inside.place.dialog() == "revoke" && inside.place.dialog_id() == Some(id.0)).then(|| {
        view! {
            <FormDialog action=RevokeJoinLink::PATH title="Revoke this join link?" confirm="Revoke link" is_grave=true>
                <p>
                    "It stops working immediately. People who joined by it stay, and requests made with it stay open."
                </p>
                <Hidden name="id" value=id />
            </FormDialog>
        }
        .into_any()
    })
}

fn revoke_button(link: &JoinLink) -> Option<AnyView> {
    link.is_open()
        .then(|| view! { <DialogLink dialog="revoke" id=link.id.0 class="button">"Revoke"</DialogLink> }.into_any())
}

pub async fn list_page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor) = (inside.app(), &inside.actor);
    let links = manage::list(app, actor).await?;
    let mut rows = Vec::new();
    for link in inside.place.query::<Paging>()?.of(&links) {
        let (latest, total) = if link.uses > 0 {
            manage::users(app, actor, link, Some(Window { offset: 0, limit: 3 })).await?
        } else {
            (Vec::new(), 0)
        };
        let names: Vec<_> = latest.iter().map(|came| isolated(&came.user.name)).collect();
        let names =
            (total > 0).then(|| view! { <small>{listed(&names, total.try_into().unwrap_or_default())}</small> });
        rows.push(
            view! {
                <tr id=format!("link-{}", link.id)>
                    <th scope="row">
                        <a href=inside.url(format_args!("/join-links/{}", link.id))>{title(link)}</a>
                        {offered(&link.role_assignments)}
                        <small>"by "<Name text=&link.created_by.name />", "<Time at=link.created_at /></small>
                    </th>
                    <td data-label="For">{audience(link)}</td>
                    <td data-label="Uses">{uses(link)}{names}</td>
                    <td data-label="Status">{state(link)}</td>
                    <td class="row-actions">{revoke_button(link)}</td>
                </tr>
            }
            .into_any(),
        );
    }
    let list = if links.is_empty() {
        let advice = "Share one link with your whole team, instead of inviting each person.";
        view! { <Empty symbol=Symbol::Link title="No join links" advice /> }.into_any()
    } else {
        view! { <Table caption="Join links" head=columns(&["Link", "For", "Uses", "Status", ""])>{rows}</Table> }
            .into_any()
    };
    let dialog = match inside.place.dialog() {
        "create" => Some(creation(viewer::of(app, actor, Vec::new()).await?)),
        "secret" => Some(
            view! { <Reveal title="Your new join link" explanation="Share it with the people who should join." /> }
                .into_any(),
        ),
        _ => links.iter().find_map(|link| revocation(&inside, link)),
    };
    let body = view! {
        <PageHeader
            title="Join links"
            summary="People who have a link can join with its role, once they verify their email address."
        >
            <MainAction label="New join link" />
        </PageHeader>
        {list}
        <Pager total=links.len() />
        {dialog}
    };
    Ok(Page::new("Join links", body))
}

fn creation(viewer: Viewer) -> AnyView {
    let offer = offer_fields(&viewer);
    let hint = "Only addresses at these domains can use it. Separate several with commas.";
    view! {
        <FormDialog action=CreateJoinLink::PATH title="New join link" confirm="Create link">
            <RolePicker viewer by=Permission::TeamInvite />
            {offer}
            <Field
                name="domains"
                label="Email domains"
                takes=Takes::Verbatim("off")
                placeholder="example.com"
                optional=true hint
            />
            <Field name="max_uses" label="Maximum uses" takes=Takes::Number optional=true />
            <MomentField name="expires_at" label="Expires" hint="Leave it empty to expire in seven days." />
            <Checkbox
                name="approval"
                label="Require approval"
                checked=false
                hint="Each person waits until someone who can invite approves them."
            />
        </FormDialog>
    }
    .into_any()
}

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor) = (inside.app(), &inside.actor);
    let link = manage::get(app, actor, JoinLinkId(inside.path_id()?)).await?;
    let window = Window::parse(Some(inside.place.query::<Paging>()?.number()), None)?;
    let (people, total) = manage::users(app, actor, &link, window).await?;
    let row = |LinkUser { user, member_id, joined_at, request_status }| {
        let (tone, text) = match (member_id, joined_at) {
            (Some(_), _) => (Tone::Good, "Member"),
            (None, Some(_)) => (Tone::Neutral, "No longer a member"),
            (None, None) => match request_status {
                Some(RequestStatus::Pending) => (Tone::Caution, "Requested to join"),
                Some(RequestStatus::Denied) => (Tone::Neutral, "Request denied"),
                Some(RequestStatus::Expired) => (Tone::Neutral, "Request expired"),
                _ => (Tone::Neutral, "Did not join"),
            },
        };
        view! {
            <tr>
                <th scope="row"><Identity user=user.id name=user.name email=user.email /></th>
                <td data-label="Status"><Badge tone text /></td>
                <td data-label="Joined" class="muted"><Time at=joined_at otherwise="Not joined" /></td>
            </tr>
        }
    };
    let list = if total == 0 {
        view! { <Empty symbol=Symbol::People title="Nobody has used this link" /> }.into_any()
    } else {
        let rows = people.into_iter().map(row).collect_any();
        view! { <Table caption="People who used this link" head=columns(&["Name", "Status", "Joined"])>{rows}</Table> }
            .into_any()
    };
    let summary = view! { "Created by "<Name text=&link.created_by.name />" "<Time at=link.created_at />"."{offered(&link.role_assignments)} };
    let (audience, uses, state, revoke) = (audience(&link), uses(&link), state(&link), revoke_button(&link));
    let body = view! {
        <BackLink href=inside.url("/join-links") label="Join links" />
        <PageHeader title=title(&link) summary>{revoke}</PageHeader>
        <Facts>
            <Fact label="For">{audience}</Fact><Fact label="Used">{uses}</Fact><Fact label="Status">{state}</Fact>
        </Facts>
        {list}
        <Pager total=usize::try_from(total).unwrap_or_default() />
        {revocation(&inside, &link)}
    };
    Ok(Page::new(title(&link), body))
}

#[server(prefix = "/actions", endpoint = "create-join-link", protocol = Tab)]
async fn create_join_link(
    tenant: String,
    role_id: RoleId,
    assigned_role_id: Option<RoleId>,
    #[server(default)] resources: Vec<String>,
    words: Option<String>,
    domains: Option<String>,
    max_uses: Option<i64>,
    expires_at: Option<String>,
    time_of_day: Option<String>,
    #[server(default)] approval: bool,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let domains =
        domains.map(|all| all.split([',', ';', ' ']).filter(|domain| !domain.is_empty()).map(str::to_owned).collect());
    let link = NewJoinLink {
        role_id,
        role_assignments: Some(read_offers(&app, &actor, assigned_role_id, resources, words).await?),
        domains,
        max_uses,
        expires_at: moment("expires_at", expires_at.as_deref(), time_of_day.as_deref())?,
        approval: Some(approval),
    };
    Ok(Outcome::opening("secret").carrying("secret", manage::create(&app, &actor, &link).await?.1))
}

#[server(prefix = "/actions", endpoint = "revoke-join-link", protocol = Tab)]
async fn revoke_join_link(tenant: String, id: JoinLinkId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    manage::revoke(&app, &actor, id).await?;
    Ok(Outcome::saying("The link is revoked."))
}

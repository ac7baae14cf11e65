//! One resource: who can do what there.

use percent_encoding::percent_decode_str;

use super::kind_in_path;
use crate::{
    model::{Resource, ResourceKey, assignment::RoleAssignment, error::ForField},
    service::{
        access_requests::ask,
        members::{
            assigning::{self, AssignmentFilter},
            counts,
        },
        resources::{self, edit},
        roles,
    },
    ui::{
        islands::assignments::{
            Assignments,
            holdings::{Holdings, Subject},
        },
        pages::prelude::*,
    },
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor, kind) = (inside.app(), &inside.actor, kind_in_path(&inside)?);
    let key = ResourceKey::new(kind, &percent_decode_str(inside.place.segment(5)).decode_utf8_lossy());
    let resource = resources::get(app, actor, &key.map_err(|_| Error::not_found("page"))?).await?;
    let holdings = Holdings::load(app, actor, &inside.place, Subject::Resource(resource.key.clone())).await?;
    let link = |path: &str, label: &'static str| {
        view! { <a class="button" href=with_query(&inside.url(path), "resource", resource.key.as_str())>{label}</a> }
    };
    let could_ask = ask::check_asker(actor).is_ok() && holdings.viewer.is_none();
    let links = [
        could_ask.then(|| link("/requests/new", "Request access")),
        actor.holds(Permission::TeamView).then(|| link("/team", "View members")),
        actor.holds(Permission::ActivityView).then(|| link("/history", "History")),
    ];
    let menu = actor.holds(Permission::SettingsManage).then(|| {
        let subject = resource.name.clone();
        view! {
            <Menu row="resource" subject>
                <DialogLink dialog="rename">"Rename"</DialogLink><DialogLink dialog="delete">"Delete"</DialogLink>
            </Menu>
        }
    });
    let everywhere = if actor.holds(Permission::TeamView) { Some(everywhere(&inside).await?) } else { None };
    let summary = view! { {kind.title.clone()}" · ID: "<code>{resource.key.id().to_owned()}</code> };
    let (back, plural) = (inside.url(format_args!("/resources/{}", kind.name)), kind.plural.clone());
    let (links, dialog) =
        (links.into_iter().flatten().collect_any(), inside.tolerate(open_dialog(&inside, &resource))?);
    let body = view! {
        <a class="back-link" href=back>{plural}</a>
        <PageHeader title=&resource.name summary>{links}{menu}</PageHeader>
        <Assignments holdings />
        {everywhere}
        {dialog}
    };
    Ok(Page::new(&resource.name, body))
}

/// Those who need no role here.
async fn everywhere(inside: &Inside) -> Result<AnyView> {
    let (app, actor) = (inside.app(), &inside.actor);
    let (book, counts) = (roles::choices(app, actor).await?, counts::by_role(app, actor).await?);
    let by_role = book.0.iter().filter(|role| !role.permissions.carried(false).is_empty()).filter_map(|role| {
        let href = inside.url(format_args!("/team?role_id={}", role.id));
        Some((role.clone(), href, counted(*counts.get(&role.id)?, "member")))
    });
    let assigned =
        assigning::list(app, actor, &AssignmentFilter { everywhere: Some(true), ..AssignmentFilter::default() })
            .await?;
    let by_assignment = assigned.items.iter().map(|held: &RoleAssignment| {
        (held.role.clone(), inside.url(held.assignee().path()), held.assignee_name().to_owned())
    });
    let rows = by_role.chain(by_assignment).map(|(role, href, who)| {
        let allows = actor.holds(Permission::RolesView).then(|| {
            let text = counted(role.permissions.carried(false).len(), "permission");
            view! { <a href=inside.url(format_args!("/roles/{}", role.id))>{text}</a> }
        });
        view! {
            <tr>
                <th scope="row"><a href=href dir="auto">{who}</a></th>
                <td data-label="Role"><Name text=role.title() /></td>
                <td data-label="Allows">{allows}</td>
            </tr>
        }
    });
    let more = assigned
        .next_cursor
        .as_ref()
        .map(|_| view! { <p class="panel-footer">"More are assigned. History shows everyone."</p> });
    let rows = rows.collect_any();
    let panel = view! {
        <Panel title="Roles that apply everywhere">
            <Table caption="Roles that apply everywhere" head=columns(&["Who", "Role", "Allows"])>{rows}</Table>
            {more}
        </Panel>
    };
    Ok(panel.into_any())
}

fn open_dialog(inside: &Inside, Resource { key, name, .. }: &Resource) -> Result<Option<AnyView>> {
    let (key, shown, value) = (view! { <Hidden name="resource" value=key.clone() /> }, isolated(name), name.clone());
    let dialog = match inside.place.dialog() {
        "rename" => view! {
            <FormDialog action=RenameResource::PATH title=format!("Rename {shown}") confirm="Rename" is_edit=true>
                <Field name="name" label="Name" takes=Takes::Name("off") value autofocus=true />
                {key}
            </FormDialog>
        }
        .into_any(),
        "delete" => view! {
            <FormDialog action=DeleteResource::PATH title=format!("Delete {shown}?") confirm="Delete" is_grave=true>
                <p>"Everyone loses the roles that they have here, and checks for it fail from now on. This cannot be undone."</p>
                {key}
            </FormDialog>
        }
        .into_any(),
        _ => return Ok(None),
    };
    inside.actor.require(Permission::SettingsManage).map(|()| Some(dialog))
}

#[server(prefix = "/actions", endpoint = "rename-resource", protocol = Tab)]
async fn rename_resource(
    tenant: String,
    resource: String,
    name: String,
    #[server(default)] original: Originals,
) -> Result<Outcome, Failure> {
    let ((app, actor), mut form) = (member(&tenant).await?, Edit::new(original));
    actor.require(Permission::SettingsManage)?;
    let key = ResourceKey::parse(&app.catalogue, &resource).for_field("resource")?;
    let current = resources::get(&app, &actor, &key).await?;
    let Some(name) = form.changed("name", name, &current.name) else { return Ok(Outcome::unchanged()) };
    form.refuse_conflicts_with("Someone")?;
    let exists = |old: Option<&Resource>| old.map(drop).ok_or_else(|| Error::not_found("resource"));
    Ok(Outcome::saying(format!("It is now {}.", isolated(&edit::put(&app, &actor, key, &name, exists).await?.0.name))))
}

#[server(prefix = "/actions", endpoint = "delete-resource", protocol = Tab)]
async fn delete_resource(tenant: String, resource: String) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    actor.require(Permission::SettingsManage)?;
    let key = ResourceKey::parse(&app.catalogue, &resource).for_field("resource")?;
    let deleted = Outcome::saying(format!("Deleted {}.", isolated(&edit::delete(&app, &actor, &key).await?.name)));
    Ok(deleted.then(format!("/t/{}/resources/{}", actor.tenant.id, key.kind())))
}

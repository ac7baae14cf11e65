//! One role: an editor for those who may change it, and its permissions for everyone else.

use super::deletion;
use crate::{
    model::{PermissionSet, Role, RoleId},
    service::roles::{
        self,
        edit::{self, NewRole, RoleUpdate},
    },
    ui::{
        components::permissions::{self, role_choices},
        pages::prelude::*,
    },
};

pub async fn new_page(inside: Arc<Inside>) -> Result<Page> {
    inside.actor.require(Permission::RolesManage)?;
    let book = roles::choices(inside.app(), &inside.actor).await?;
    let original = inside.place.parameter("copy").and_then(|id| book.get(RoleId(id.parse().ok()?)));
    let start = original.map(|role| role.permissions & inside.actor.authority.permissions).unwrap_or_default();
    let from = view! {
        <span class="muted">"Start from"</span>
        {filter(&inside, "copy", "Start from", "No permissions", role_choices(book.0.iter()))}
    };
    let body = view! {
        {back_link(inside.url("/roles"), "Roles")}
        {page_header("New role", "It can hold any permission that you hold yourself.", ())}
        {filters(&inside, &[], from)}
        {editor(&inside, &inside.form(CreateRole::PATH), None, start)}
    };
    Ok(Page::new("New role", body))
}

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let role = roles::get(inside.app(), &inside.actor, RoleId(inside.path_id()?)).await?;
    let open_dialog = inside.tolerate(deletion::open(&inside, &role).await)?;
    let (manages, denial) = (inside.actor.holds(Permission::RolesManage), inside.denial(Act::Edit(&role)));
    let actions = view! {
        {manages.then(|| view! {
            <a class="button" href=inside.url(format_args!("/roles/new?copy={}", role.id))>"Make a copy"</a>
        })}
        {denial.is_none().then(|| view! {
            <a class="button destructive" href=inside.place.opening("delete")>"Delete role"</a>
        })}
    };
    let content = match denial {
        None => editor(&inside, &inside.form(UpdateRole::PATH).with("id", role.id), Some(&role), role.permissions),
        Some(reason) => {
            let held = panel("Permissions", permissions::granted(&inside.app().catalogue, role.permissions));
            (manages.then(|| notice(Tone::Neutral, reason)), held).into_any()
        }
    };
    let header = page_header(&role.title(), role.description.clone(), actions);
    Ok(Page::new(role.title(), (back_link(inside.url("/roles"), "Roles"), header, content, open_dialog)))
}

fn editor(inside: &Inside, form: &Form<'_>, role: Option<&Role>, start: PermissionSet) -> AnyView {
    let (catalogue, own) = (&inside.app().catalogue, inside.actor.authority.permissions);
    let chosen = form.typed("permissions[]").map_or(start, |names| catalogue.stored_set(&names.join(" ")));
    let groups = catalogue.groups.iter().map(|group| {
        let boxes = group.permissions.iter().map(|permission| {
            let is_beyond = !own.contains(permission.position);
            view! {
                <label>
                    <input
                        type="checkbox"
                        name="permissions[]"
                        value=permission.name.clone()
                        checked=chosen.contains(permission.position)
                        disabled=is_beyond
                    />
                    {permissions::label(permission)}
                    {is_beyond.then(|| badge(Tone::Neutral, "You lack it"))}
                </label>
            }
        });
        view! { <fieldset><legend>{group.name.clone()}</legend>{boxes.collect_view()}</fieldset> }.into_any()
    });
    let (name, description) = role.map_or(("", ""), |role| (&role.name, &role.description));
    let description = form
        .field("description", "Description")
        .value(description)
        .hint("Role pickers show it. Say who the role is for.");
    // Another original gives other boxes, whatever was ticked.
    let key = inside.place.parameter("copy").unwrap_or("own").to_owned();
    form.around(view! {
        <div class="panel form padded">
            {form.field("name", "Name").value(name).text("off")}
            {description.optional().text("off")}
        </div>
        {panel("Permissions", view! { <div class="permission-groups" data-key=key>{groups.collect_view()}</div> })}
        <div class="save-bar">{submit(if role.is_some() { "Save changes" } else { "Create role" })}</div>
    })
}

#[server(prefix = "/actions", endpoint = "create-role")]
async fn create_role(
    tenant: String,
    name: String,
    description: Option<String>,
    #[server(default)] permissions: Vec<String>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let role = edit::create(&app, &actor, &NewRole { name, description, permissions }).await?;
    Ok(Outcome::saying(format!("Created the role {}.", isolated(&role.name))).then(super::way_back(&actor)))
}

#[server(prefix = "/actions", endpoint = "update-role")]
async fn update_role(
    tenant: String,
    id: RoleId,
    name: String,
    description: Option<String>,
    #[server(default)] permissions: Vec<String>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let update = RoleUpdate {
        name: Some(name),
        description: Some(description.unwrap_or_default()),
        permissions: Some(permissions),
    };
    let role = edit::update(&app, &actor, id, &update).await?;
    Ok(Outcome::saying(format!("Saved {}. It holds from everyone’s next request.", isolated(&role.name))))
}

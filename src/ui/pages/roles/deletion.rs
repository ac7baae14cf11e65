use crate::{
    model::{Role, RoleId},
    service::roles::{self, edit},
    ui::{components::permissions::role_choices, pages::prelude::*},
};

pub async fn open(inside: &Inside, role: &Role) -> Result<Option<AnyView>> {
    if inside.place.dialog() != "delete" {
        return Ok(None);
    }
    let (app, actor) = (inside.app(), &inside.actor);
    actor.check(Act::Edit(role))?;
    let (uses, book) = (edit::uses(app, actor, role.id).await?, roles::choices(app, actor).await?);
    let form = inside.form(DeleteRole::PATH).with("id", role.id);
    let body = if uses.any() {
        let others = book
            .assignable()
            .filter(|other| other.id != role.id && actor.authority.permissions.covers(other.permissions));
        let replacement =
            form.field("replacement_role_id", "Replace it with").value(RoleId::VIEWER).select(role_choices(others));
        view! { <p>"It is in use by "{uses.in_words()}"."</p>{replacement} }.into_any()
    } else {
        view! { <p>"Nobody holds it. This cannot be undone."</p> }.into_any()
    };
    Ok(Some(form.warning(&format!("Delete {}?", isolated(&role.name)), body, "Delete role")))
}

#[server(prefix = "/actions", endpoint = "delete-role")]
async fn delete_role(tenant: String, id: RoleId, replacement_role_id: Option<RoleId>) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    edit::delete(&app, &actor, id, replacement_role_id).await?;
    Ok(Outcome::saying("The role is deleted.").then(super::way_back(&actor)))
}

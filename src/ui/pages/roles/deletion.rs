use crate::{
    model::{Role, RoleId},
    service::{retirement, roles},
    ui::pages::prelude::*,
};

pub async fn open(inside: &Inside, role: &Role) -> Result<Option<AnyView>> {
    if inside.place.dialog() != "delete" {
        return Ok(None);
    }
    let (app, actor) = (inside.app(), &inside.actor);
    actor.check(Act::Edit(role))?;
    let (uses, book) = (retirement::role::uses(app, actor, role.id).await?, roles::choices(app, actor).await?);
    let replacing = uses.any().then(|| {
        let others = book
            .assignable()
            .filter(|other| other.id != role.id && actor.authority.permissions.covers(other.permissions));
        (uses.in_words(), role_choices(others))
    });
    let (id, title) = (role.id, format!("Delete {}?", isolated(&role.name)));
    let value = app.catalogue.default_role.to_string();
    let dialog = view! {
        <FormDialog action=DeleteRole::PATH title confirm="Delete role" is_grave=true>
            {match replacing {
                Some((uses, choices)) => view! {
                    <p>"It is in use by "{uses}"."</p>
                    <SelectField
                        name="replacement_role_id"
                        label="Replace it with"
                        choices
                        value
                    />
                }
                .into_any(),
                None => view! { <p>"Nobody has this role. This cannot be undone."</p> }.into_any(),
            }}
            <Hidden name="id" value=id />
        </FormDialog>
    };
    Ok(Some(dialog.into_any()))
}

#[server(prefix = "/actions", endpoint = "delete-role", protocol = Tab)]
async fn delete_role(tenant: String, id: RoleId, replacement_role_id: Option<RoleId>) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    retirement::role::delete(&app, &actor, id, replacement_role_id, |_| Ok(())).await?;
    Ok(Outcome::saying("The role is deleted.").then(super::way_back(&actor)))
}

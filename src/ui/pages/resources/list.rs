use super::kind_in_path;
use crate::{
    model::{Resource, ResourceKey, error::ForField, text::quoted},
    service::{
        resources::{self, edit},
        runtime::listing::{Listed, Listing},
    },
    ui::pages::prelude::*,
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor, kind) = (inside.app(), &inside.actor, kind_in_path(&inside)?);
    let Listed { items, next_cursor } = resources::list(app, actor, kind, &inside.place.query::<Listing>()?).await?;
    let (one, many) = (kind.title.to_lowercase(), kind.plural.to_lowercase());
    let row = |Resource { key, name, .. }: &Resource| {
        view! {
            <tr>
                <th scope="row"><a href=inside.url(key.path()) dir="auto">{name.clone()}</a></th>
                <td data-label="ID"><code>{key.id().to_owned()}</code></td>
            </tr>
        }
    };
    let (rows, is_searching) = (items.iter().map(row).collect_any(), inside.place.has_any(&["q"]));
    let list = match items.is_empty() {
        false => view! { <Table caption="Resources" head=columns(&["Name", "ID"])>{rows}</Table> }.into_any(),
        true if is_searching => view! { <NothingMatches /> }.into_any(),
        true if resources::sees_all(actor) => {
            view! { <Empty symbol=Symbol::Building title=format!("No {many} yet") /> }.into_any()
        }
        true => view! { <Empty symbol=Symbol::Building title=format!("You have no role in any {one}") /> }.into_any(),
    };
    let may_add = actor.holds(Permission::SettingsManage);
    let add = may_add.then(|| {
        let label = format!("New {one}");
        view! { <DialogLink dialog="create" class="button primary"><Icon symbol=Symbol::Plus />{label}</DialogLink> }
    });
    let dialog = (may_add && inside.place.dialog() == "create").then(|| {
        let (hint, kind) =
            (format!("The ID of this {one} in your product. It cannot be changed later."), kind.name.clone());
        view! {
            <FormDialog action=CreateResource::PATH title=format!("New {one}") confirm="Create">
                <Field name="name" label="Name" takes=Takes::Name("off") autofocus=true />
                <Field name="id" label="ID" takes=Takes::Verbatim("off") hint />
                <Hidden name="kind" value=kind />
            </FormDialog>
        }
    });
    let search = (is_searching || !items.is_empty())
        .then(|| view! { <Filters><Search label="Search by name or ID" /></Filters> });
    let body = view! {
        <PageHeader title=&kind.plural summary=format!("People can have a different role in each {one}.")>{add}</PageHeader>
        {search}
        {list}
        <CursorPager next=next_cursor labels=["First", "Next"] />
        {dialog}
    };
    Ok(Page::new(&kind.plural, body))
}

#[server(prefix = "/actions", endpoint = "create-resource", protocol = Tab)]
async fn create_resource(tenant: String, kind: String, id: String, name: String) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    actor.require(Permission::SettingsManage)?;
    let key = ResourceKey::new(app.catalogue.resource_type(&kind).for_field("kind")?, id.trim()).for_field("id")?;
    let is_free = |old: Option<&Resource>| {
        old.map_or(Ok(()), |old| Err(format!("{} already has this ID.", quoted(&old.name)))).for_field("id")
    };
    let (Resource { key, name, .. }, _) = edit::put(&app, &actor, key, &name, is_free).await?;
    Ok(Outcome::saying(format!("Created {}.", isolated(&name))).then(format!("/t/{}{}", actor.tenant.id, key.path())))
}

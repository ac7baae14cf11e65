use crate::{
    service::groups::{
        self,
        edit::{self, NewGroup},
    },
    ui::pages::prelude::*,
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let groups = groups::list(inside.app(), &inside.actor).await?;
    let denial = inside.denial(Act::Use(Permission::RolesManage));
    let rows = inside.place.query::<Paging>()?.of(&groups).map(|group| {
        view! {
            <tr id=format!("group-{}", group.id)>
                <th scope="row">
                    <a href=inside.url(format_args!("/groups/{}", group.id)) dir="auto">{group.name.clone()}</a>
                    {group.managed_by_directory.then(|| view! { <small>"Managed by directory"</small> })}
                </th>
                <td data-label="Slug"><code>{group.slug.clone()}</code></td>
                <td data-label="Members" class="muted">{group.member_count}</td>
            </tr>
        }
    });
    let rows = rows.collect_any();
    let list = if groups.is_empty() {
        let advice = "Put people into groups such as Support or Berlin store. Your product can check them, and you can act on a whole group.";
        view! { <Empty symbol=Symbol::Tag title="No groups yet" advice /> }.into_any()
    } else {
        view! { <Table caption="Groups" head=columns(&["Group", "Slug", "Members"])>{rows}</Table> }.into_any()
    };
    let hint = "Your product uses it to check membership. It cannot be changed later. Leave it empty to generate one from the name.";
    let dialog = (inside.place.dialog() == "create" && denial.is_none()).then(|| {
        view! {
            <FormDialog action=CreateGroup::PATH title="New group" confirm="Create group">
                <Field name="name" label="Name" takes=Takes::Name("off") placeholder="Berlin store" autofocus=true />
                <Field name="slug" label="Slug" takes=Takes::Verbatim("off") optional=true hint />
            </FormDialog>
        }
    });
    let summary = if inside.actor.authority.has_assignments || inside.app().catalogue.invites_assignments() {
        "A member can be in several groups, and gets the roles that are assigned to each."
    } else {
        "A member can be in several groups. A group gives no permissions by itself."
    };
    let body = view! {
        <PageHeader title="Groups" summary>
            <MainAction label="New group" denial />
        </PageHeader>
        {list}
        <Pager total=groups.len() />
        {dialog}
    };
    Ok(Page::new("Groups", body))
}

#[server(prefix = "/actions", endpoint = "create-group", protocol = Tab)]
async fn create_group(tenant: String, name: String, slug: Option<String>) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let group = edit::create(&app, &actor, &NewGroup { name, slug }).await?;
    let done = Outcome::saying(format!("Created {}.", isolated(&group.name)));
    Ok(if actor.holds(Permission::TeamView) {
        done.then(format!("/t/{}/groups/{}", actor.tenant.id, group.id))
    } else {
        done
    })
}

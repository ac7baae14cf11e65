//! Who had access at a past moment.

use super::prelude::*;
use crate::{
    service::history::{self, HistoryQuery},
    ui::components::field::Field,
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (place, catalogue) = (&inside.place, &inside.app().catalogue);
    let (paging, asked) = (place.query::<Paging>()?, moment("at", place.parameter("at"))?);
    let query =
        HistoryQuery { at: asked.unwrap_or(inside.now), permission: place.parameter("permission").map(str::to_owned) };
    let members = history::members_at(inside.app(), &inside.actor, &query).await?;

    let permissions = catalogue
        .permissions()
        .map(|permission| (permission.name.clone(), format!("{} ({})", permission.description, permission.name)));
    let permission = Field::new("history-permission".into(), "permission", "Who could")
        .value(query.permission.as_deref().unwrap_or_default());
    let rows = paging.of(&members).map(|member| {
        view! {
            <tr id=format!("member-{}", member.id)>
                <th scope="row">{person(member.user.id.0, &member.user.name, &member.user.email)}</th>
                <td data-label="Role">{name(&role_title(&member.role.name))}</td>
                <td data-label="Status">{status_badge(member.status)}</td>
                <td data-label="Held">
                    <details>
                        <summary>{counted(member.permissions.len(), "permission")}</summary>
                        <small>{member.permissions.join(", ")}</small>
                    </details>
                </td>
            </tr>
        }
        .into_any()
    });
    let list = if members.is_empty() {
        empty(Icon::Clock, "Nobody", "No member fits that moment and permission.", ())
    } else {
        table("Members at that moment", columns(["Member", "Role", "Status", "Held"]), rows.collect())
    };
    let body = view! {
        {page_header("History", "Who had access at any moment, with roles as they were then.", ())}
        <form class="question" action=place.path.clone()>
            {permission.select([(String::new(), "Be in the organization".to_owned())].into_iter().chain(permissions))}
            {Field::new("history-at".into(), "at", "At").moment(asked)}
            {submit("Look up")}
        </form>
        <p class="muted" role="status">{counted(members.len(), "member")}" on "{query.at.in_words()}</p>
        {list}
        {paging.links(&inside, members.len())}
    };
    Ok(Page::new("History", body))
}

//! Who had access at a past moment.

use super::prelude::*;
use crate::model::{
    Timestamp,
    time::{DAY, MINUTE},
};
use crate::service::audit::history::{self, History, HistoryQuery};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (place, catalogue) = (&inside.place, &inside.app().catalogue);
    let (paging, asked) =
        (place.query::<Paging>()?, moment("at", place.parameter("at"), place.parameter("time_of_day"))?);
    let (permission, (page, per_page)) = (place.parameter("permission").map(str::to_owned), paging.parameters());
    // A date alone means its end, which today has not reached.
    let is_today = |at: &Timestamp| *at > inside.now && *at - inside.now < DAY && at.0 % MINUTE == 59;
    let resource = place.parameter("resource").map(str::to_owned);
    let where_field = (!catalogue.resource_types.is_empty() || resource.is_some()).then(|| {
        let (value, placeholder) = (
            resource.clone().unwrap_or_default(),
            catalogue.resource_types.first().map(|kind| format!("{}:ID", kind.name)),
        );
        view! { <Field name="resource" label="Where" takes=Takes::Verbatim("off") value placeholder optional=true /> }
    });
    let query = HistoryQuery {
        at: asked.filter(|at| !is_today(at)).unwrap_or(inside.now),
        permission,
        resource,
        page,
        per_page,
    };
    let History { members, total, .. } = history::members_at(inside.app(), &inside.actor, &query).await?.head;
    let total = usize::try_from(total).map_err(Error::internal)?;

    let permissions = catalogue
        .permissions()
        .map(|permission| (permission.name.clone(), format!("{} ({})", permission.description, permission.name)));
    let choices = [(String::new(), "Any permission".to_owned())].into_iter().chain(permissions).collect();
    let has_groups = members.iter().any(|member| !member.groups.is_empty());
    let head = view! {
        {columns(&["Member", "Role"])}
        {has_groups.then(|| view! { <Column label="Groups" /> })}
        {columns(&["Status", "Permissions"])}
    };
    let rows = members.iter().map(|member| {
        let assigned = member.role_assignments.iter().map(|held| {
            view! { <small><Name text=role_title(&held.role.name) />{if held.resource.is_some() { " here" } else { " everywhere" }}</small> }
        });
        let assigned = assigned.collect_any();
        let groups = has_groups.then(|| group_cell(member.groups.iter().map(|group| &group.name)));
        view! {
            <tr id=format!("member-{}", member.id)>
                <th scope="row">
                    <Identity user=member.user.id name=&member.user.name email=member.user.email.clone() />
                </th>
                <td data-label="Role"><Name text=role_title(&member.role.name) />{assigned}</td>
                {groups}
                <td data-label="Status"><StatusBadge status=member.status />{member.disabled.then(|| view! { <small>"Disabled by the operator"</small> })}</td>
                <td data-label="Permissions">
                    <details>
                        <summary>{counted(member.permissions.len(), "permission")}</summary>
                        <small>{member.permissions.join(", ")}</small>
                    </details>
                </td>
            </tr>
        }
        .into_any()
    });
    let rows = rows.collect_any();
    let list = if total == 0 {
        view! { <Empty symbol=Symbol::Clock title="Nobody" advice="No members match that time and permission." /> }
            .into_any()
    } else {
        view! {
            <Table caption="Members at that time" head>{rows}</Table>
        }
        .into_any()
    };
    let body = view! {
        <PageHeader title="History" summary="See who had access at any point in time, and with which role." />
        <form class="question" action=place.path.clone()>
            <SelectField name="permission" label="Permission" choices value=query.permission.unwrap_or_default() />
            {where_field}
            <MomentField name="at" label="Date" value=asked optional=false />
            <Submit label="Look up" />
        </form>
        <p class="muted" role="status">{counted(total, "member")}" on "<Moment at=query.at /></p>
        {list}
        <Pager total />
    };
    Ok(Page::new("History", body))
}

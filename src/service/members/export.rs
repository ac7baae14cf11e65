use futures_util::{StreamExt, TryStreamExt, stream};

use super::list::{self, MemberFilter};
use crate::{
    db::Statement,
    model::{
        Keyword, Result, TenantId, assignment,
        csv_export::{self, optional},
        group,
        member::Member,
    },
    service::{Actor, App, Download, roles::assignments, runtime::exchange::CSV},
};

/// The last is there only in a tenant with assignments.
const HEADER: [&str; 9] = [
    "name",
    "email",
    "role",
    "status",
    "joined_at",
    "last_active_at",
    "access_expires_at",
    "groups",
    "role_assignments",
];

/// The members that match, on any page, as CSV that the import reads back.
pub async fn csv(app: &App, actor: &Actor, filter: MemberFilter) -> Result<Download> {
    let list = list::list(app, actor, &MemberFilter { page: None, per_page: None, ..filter }).await?;
    let (app, tenant, with_assignments) = (app.clone(), actor.tenant.id.clone(), actor.authority.has_assignments);
    let start = csv_export::start(&HEADER[..HEADER.len() - usize::from(!with_assignments)]);
    let batches = stream::iter([Ok(list.members)]).chain(stream::iter(list.more).flatten()).and_then(move |members| {
        let (app, tenant) = (app.clone(), tenant.clone());
        async move { rows(&app, &tenant, &members, with_assignments).await }
    });
    let chunks = stream::iter([Ok(start)]).chain(batches);
    Ok(Download { file_name: format!("{}-members.csv", actor.tenant.id), content_type: CSV, chunks: chunks.boxed() })
}

async fn rows(app: &App, tenant: &TenantId, members: &[Member], with_assignments: bool) -> Result<String> {
    let mut out = String::new();
    // Each may have a thousand assignments.
    for members in members.chunks(50) {
        let ids: Vec<_> = members.iter().filter(|member| member.assigned.is_some()).map(|member| member.id).collect();
        let own = |query: Statement| query.push(" AND a.group_id = 0 AND a.member_id IN ").push_list(&ids);
        let held =
            if ids.is_empty() { Vec::new() } else { assignments::load(app, &mut app.db.reader(), tenant, own).await? };
        for member in members {
            let cells = [
                member.user.name.clone(),
                member.user.email.to_string(),
                member.role.name.clone(),
                member.status.as_str().to_owned(),
                member.joined_at.to_string(),
                optional(member.last_active_at),
                optional(member.access_expires_at),
                group::slugs(&member.groups).join("; "),
            ];
            let theirs = held.iter().filter(|held| held.member_id == Some(member.id));
            let theirs: Vec<_> =
                theirs.map(|held| assignment::in_cell(&held.role.name, held.resource.as_ref(), held.until)).collect();
            csv_export::push_row(&mut out, cells.into_iter().chain(with_assignments.then(|| theirs.join("; "))));
        }
    }
    Ok(out)
}

//! Whom required single sign-on covers. `Seat::must_use_sso` applies it.

use crate::{
    db::sql,
    model::{MemberId, Result},
    service::{applications::sessions, change::Change},
};

pub(super) async fn set(change: &mut Change<'_>, is_required: bool, has_two_factor: bool) -> Result<()> {
    let update = sql("UPDATE tenants SET sso_required = $2, sso_two_factor = $3 WHERE id = $1").bind(&change.tenant.id);
    update.bind(is_required).bind(has_two_factor).run(change).await?;
    if !is_required {
        let release = sql("UPDATE members SET stays_under_sso = FALSE WHERE tenant_id = $1 AND stays_under_sso");
        release.bind(&change.tenant.id).run(change).await?;
    }
    sessions::end_where_refused(change, None).await
}

/// Call it before a domain, a link or a directory's record goes, so that no password starts to work unannounced.
pub(in crate::service) async fn keep_for_covered(change: &mut Change<'_>, only: Option<MemberId>) -> Result<()> {
    let update = sql("UPDATE members SET stays_under_sso = TRUE
         WHERE tenant_id = $1 AND NOT stays_under_sso AND (SELECT sso_required FROM tenants WHERE id = $1)
             AND (is_staff OR identity_id IS NOT NULL OR EXISTS (SELECT 1 FROM users u, domains d
                 WHERE u.id = members.user_id AND d.tenant_id = $1 AND d.verified_at IS NOT NULL
                     AND u.email LIKE '%@' || d.domain))");
    update.bind(&change.tenant.id).push_if(" AND id = ", only).run(change).await.map(drop)
}

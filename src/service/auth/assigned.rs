//! What a member's assignments hold, as part of another query.

/// SQL for the roles that a member has in one place, by themselves or through a group. It gives what
/// `Catalogue::assigned_set` reads, or null. Each argument is SQL too, and an empty resource is everywhere.
macro_rules! assigned_roles {
    ($tenant:literal, $member:literal, $resource:literal) => {
        concat!(
            "(SELECT string_agg(COALESCE((SELECT permissions FROM roles WHERE id = held.role_id), '#' || held.role_id), ' ')
              FROM (SELECT DISTINCT h.role_id FROM role_assignments h WHERE h.tenant_id = ",
            $tenant,
            " AND h.ended_at = 0 AND h.resource = ",
            $resource,
            " AND h.member_id IN (0, ",
            $member,
            ") AND (h.group_id = 0 OR (SELECT TRUE FROM group_members WHERE group_id = h.group_id AND member_id = ",
            $member,
            "))) held)"
        )
    };
}
pub(in crate::service) use assigned_roles;

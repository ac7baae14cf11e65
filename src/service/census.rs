//! Reading a tenant's [`Census`], and taking it anew.

use crate::{
    db::{Conn, FromRow, Row, from_row, sql},
    model::{Result, TenantId, Timestamp, census::Census, member::Counted},
};

from_row!(Counted { role, status, has_two_factor });

impl FromRow for Census {
    fn from_row(row: &mut Row) -> Result<Self> {
        Ok(serde_json::from_str(&row.get::<String>()?)?)
    }
}

pub async fn of(conn: &mut Conn, tenant: &TenantId) -> Result<Census> {
    sql("SELECT census FROM tenants WHERE id = $1").bind(tenant).one(conn).await
}

/// From the members and their history.
pub async fn take(conn: &mut Conn, tenant: &TenantId) -> Result<Census> {
    let mut census = Census::default();
    let counts = sql("SELECT m.role_id, m.status, u.totp_secret IS NOT NULL, COUNT(*)
                      FROM members m JOIN users u ON u.id = m.user_id WHERE m.tenant_id = $1 GROUP BY 1, 2, 3");
    for (counted, number) in counts.bind(tenant).all(conn).await? {
        census.add(counted, number);
    }
    let steps = sql("SELECT MIN(since), TRUE FROM member_states WHERE tenant_id = $1 GROUP BY member_id
                     UNION ALL SELECT since, FALSE FROM member_states WHERE tenant_id = $1 AND status IS NULL ORDER BY 1");
    let mut size = 0;
    for (moment, has_come) in steps.bind(tenant).all::<(Timestamp, bool)>(conn).await? {
        size += if has_come { 1 } else { -1 };
        census.note_size(moment, size);
    }
    Ok(census)
}

/// Formats before 4 had none.
pub(super) async fn take_all(conn: &mut Conn) -> Result<()> {
    for tenant in sql("SELECT id FROM tenants WHERE deleted_at IS NULL").all(conn).await? {
        let census = serde_json::to_string(&take(conn, &tenant).await?)?;
        sql("UPDATE tenants SET census = $2 WHERE id = $1").bind(tenant).bind(census).run(conn).await?;
    }
    Ok(())
}

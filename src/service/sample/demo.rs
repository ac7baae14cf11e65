//! An organization with something to see on every page.

use std::net::Ipv4Addr;

use super::{OWNER, Size, TENANT};
use crate::{
    db::sql,
    model::{
        MemberId, Result, RoleId,
        time::{DAY, HOUR},
    },
    service::{
        App, Client,
        accounts::sign_in::{self, Credentials, Step},
        api_keys::{self, NewApiKey},
        auth,
        invitations::send::{self, NewInvitation},
        members::manage::{self, RoleChange},
        roles::edit::{self, NewRole},
    },
};

/// Fills an empty database. Every account has `password`.
pub async fn furnish(app: &App, password: &str) -> Result<()> {
    super::seed(app, &Size { tenants: 1, members: 24, entries: 0 }, password).await?;
    let client = Client { address: Ipv4Addr::LOCALHOST.into(), user_agent: "Demo set-up".into() };
    let Step::Done(signed_in) =
        sign_in::start(app, &client, &Credentials { email: OWNER.into(), password: password.into(), code: None })
            .await?
    else {
        return Err(sign_in::code_required());
    };
    let (owner, now) = (&auth::actor(app, &signed_in.token.access_token, TENANT).await?, app.now());

    let permissions = [
        "dashboard.view",
        "team.view",
        "orders.view",
        "orders.refund",
        "customers.view",
        "support.view",
        "support.reply",
    ]
    .map(String::from)
    .to_vec();
    let role = edit::create(
        app,
        owner,
        &NewRole {
            name: "Support lead".into(),
            description: Some("Answers customers and issues refunds".into()),
            permissions,
        },
    )
    .await?;
    manage::change_role(app, owner, MemberId(4), &RoleChange { role_id: role.id, until: None }).await?;
    manage::change_role(app, owner, MemberId(7), &RoleChange { role_id: RoleId::MANAGER, until: Some(now + 5 * DAY) })
        .await?;
    manage::set_end_date(app, owner, MemberId(6), Some(now + 10 * DAY)).await?;
    manage::suspend(app, owner, MemberId(8)).await?;
    manage::remove(app, owner, MemberId(24)).await?;
    api_keys::create(app, owner, &NewApiKey { name: "Storefront".into(), role_id: RoleId::VIEWER, expires_at: None })
        .await?;
    for (email, role_id) in [
        ("noor@example.com", RoleId::MANAGER),
        ("sam@example.com", RoleId::AGENT),
        ("auditor@example.org", RoleId::VIEWER),
    ] {
        send::invite(app, owner, &NewInvitation { email: email.into(), role_id, access_expires_at: None }).await?;
    }

    // Spreads joining over most of a year, and last activity over six weeks.
    let backdate = sql(
        "UPDATE members SET joined_at = $1 - (30 - id) * 240 * $2, last_active_at = CASE WHEN id % 11 > 0 THEN $1 - (id * 7 % 11) * (id * 7 % 11) * (id * 7 % 11) * $2 END",
    );
    backdate.bind(now).bind(HOUR).run(&mut app.db.writer()).await.map(drop)
}

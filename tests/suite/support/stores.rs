//! A product with roles and stores of its own.

use muster::{model::catalogue::COMMERCE, server::settings::Flags};
use serde_json::{Value, json};

use super::{Answer, Caller, team::Team};

pub const SHOP: &str = include_str!("../../../examples/orders/catalogue.toml");
pub const STORE_MANAGER: i64 = 1_184_897_273;
pub const CLERK: i64 = 1_664_869_765;
pub const GUEST: i64 = 1_639_337_921;
pub const BERLIN: &str = "store:berlin";
pub const LYON: &str = "store:lyon";

/// The default roles, with stores.
pub fn commerce_with_stores() -> String {
    [COMMERCE, muster::service::sample::demo::RESOURCE_TYPES].concat()
}

pub fn use_catalogue(flags: &mut Flags, toml: &str) {
    let path = format!("{}/permissions.toml", flags.data_dir.as_ref().unwrap());
    std::fs::write(&path, toml).unwrap();
    flags.permissions = Some(path);
}

impl Team {
    /// With stores in Berlin and Lyon.
    pub async fn shop() -> Self {
        let team = Self::with(|flags| use_catalogue(flags, SHOP)).await;
        team.app.verify_addresses().await;
        for (id, name) in [("berlin", "Berlin"), ("lyon", "Lyon")] {
            team.owner.put_store(id, name).await.expect(201);
        }
        team
    }
}

impl Caller {
    pub async fn put_store(&self, id: &str, name: &str) -> Answer {
        self.call("PUT", &format!("/resources/store/{id}"), json!({"name": name})).await
    }

    pub async fn give(&self, member_id: i64, role_id: i64, resource: impl Into<Value>) -> Answer {
        let body = json!({"member_id": member_id, "role_id": role_id, "resource": resource.into()});
        self.post("/team/role-assignments", body).await
    }

    pub async fn give_group(&self, group_id: i64, role_id: i64, resource: impl Into<Value>) -> Answer {
        let body = json!({"group_id": group_id, "role_id": role_id, "resource": resource.into()});
        self.post("/team/role-assignments", body).await
    }

    pub async fn may_in(&self, resource: &str, permission: &str) -> bool {
        super::team::may(self, &format!("{permission}&resource={resource}")).await
    }
}

impl Answer {
    /// The route of the assignment that this answer made.
    #[track_caller]
    pub fn assignment_path(&self) -> String {
        format!("/team/role-assignments/{}", self.expect(201)["role_assignment"]["id"])
    }
}

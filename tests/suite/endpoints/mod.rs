//! Every REST route, tried by those who must be refused and by someone who is permitted.

mod checks;
mod endpoint;
mod spoiled;
mod table;
mod world;

use std::collections::BTreeSet;

use self::{
    endpoint::{Effect, Endpoint, Needs},
    world::World,
};
use crate::support::TestApp;

/// A route that writes leaves its world behind, and the next gets a new one.
async fn check_all(endpoints: Vec<Endpoint>) {
    let mut reusable = None;
    for endpoint in endpoints {
        // Shown if a check fails.
        println!("{}", endpoint.route);
        let mut world = match reusable.take() {
            Some(world) => world,
            None => World::new().await,
        };
        checks::run(&mut world, &endpoint).await;
        reusable = matches!(endpoint.effect, Effect::Reads).then_some(world);
    }
}

macro_rules! groups {
    ($($group:ident: $test:ident,)+) => {
        fn whole_table() -> Vec<Endpoint> {
            [$(table::$group()),+].into_iter().flatten().collect()
        }

        $(#[tokio::test]
        async fn $test() {
            Box::pin(check_all(table::$group())).await;
        })+
    };
}

groups! {
    public: public_routes_need_no_token,
    account: account_routes_are_guarded,
    members: member_routes_are_guarded_and_logged,
    invitations: invitation_routes_are_guarded_and_logged,
    roles: role_routes_are_guarded_and_logged,
    oversight: activity_and_review_routes_are_guarded_and_logged,
    organization: organization_routes_are_guarded_and_logged,
    integrations: key_and_webhook_routes_are_guarded_and_logged,
}

#[tokio::test]
async fn the_table_has_exactly_the_routes_of_the_openapi_document() {
    let document = TestApp::new().await.anonymous().get("/openapi.json").await.expect(200);
    let mut served = BTreeSet::new();
    for (path, item) in document["paths"].as_object().unwrap() {
        served.extend(item.as_object().unwrap().keys().map(|method| format!("{} {path}", method.to_uppercase())));
    }
    let listed: BTreeSet<_> = whole_table().iter().map(|endpoint| endpoint.route.to_owned()).collect();
    assert_eq!(served.symmetric_difference(&listed).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_manual_lists_each_route_with_its_permissions() {
    let manual = include_str!("../../../docs/api.md");
    for Endpoint { route, needs, .. } in whole_table() {
        let row = manual.lines().find(|line| line.starts_with(&format!("| `{route}` |")));
        let row = row.unwrap_or_else(|| panic!("docs/api.md lacks {route}"));
        if let Needs::Permissions(names) = needs {
            assert!(names.iter().all(|name| row.contains(name)), "{row} lacks one of {names:?}");
        }
    }
}

//! Groups: what they are called, who may fill them, and where they show.

use futures_util::future::join_all;
use muster::model::time::HOUR;
use serde_json::{Value, json};

use crate::support::{
    ADMIN, AGENT, Caller, MANAGER, VIEWER,
    application::{Application, claim},
    statuses,
    team::{Team, each, file, table, upload},
};

async fn slugs_of(caller: &Caller) -> Value {
    caller.get("/authorize").await.expect(200)["groups"].take()
}

#[tokio::test]
async fn a_slug_outlasts_a_rename_and_is_never_reused() {
    let Team { owner, app: _app } = Team::new().await;
    let create = async |body: Value| owner.post("/team/groups", body).await;
    let first = create(json!({"name": "Berlin store"})).await.expect(201)["group"].take();
    assert_eq!(first["slug"], "berlin-store");
    create(json!({"name": " berlin  STORE"})).await.invalid_at(&["name"]);
    let path = format!("/team/groups/{}", first["id"]);
    assert_eq!(owner.patch(&path, json!({"name": "Mitte"})).await.expect(200)["group"]["slug"], "berlin-store");
    owner.delete(&path).await.expect(200);
    owner.get(&path).await.refused(404, "not_found");

    assert_eq!(create(json!({"name": "Berlin store"})).await.expect(201)["group"]["slug"], "berlin-store-2");
    create(json!({"name": "Other", "slug": "berlin-store"})).await.invalid_at(&["slug"]);
    create(json!({"name": "Other", "slug": "a,b"})).await.invalid_at(&["slug"]);
    assert_eq!(create(json!({"name": "支援"})).await.expect(201)["group"]["slug"], "group");
}

#[tokio::test]
async fn the_check_follows_a_change_at_once_and_a_key_is_in_no_group() {
    let team = Team::new().await;
    let (jane, owner) = (team.add("jane", ADMIN).await, &team.owner);
    let (support, berlin) = (owner.define_group("Support").await, owner.define_group("Berlin").await);
    assert_eq!(jane.get("/authorize").await.headers["x-muster-groups"], "");
    jane.get("/authorize?group=support").await.refused(403, "group_missing");
    for group in [support, berlin, berlin] {
        owner.put_in_group(group, jane.id).await.expect(200);
    }
    assert_eq!(each(&team.logged("group_member_added").await, "/details/group"), json!(["support", "berlin"]));
    let allowed = jane.get("/authorize?group=support&group=berlin&permission=orders.view").await;
    assert_eq!((allowed.status, allowed.headers["x-muster-groups"].to_str().unwrap()), (200, "berlin,support"));
    for query in ["group=", "group=supp", "group=Support", "group=berlin%20support", "group=support&group=other"] {
        jane.get(&format!("/authorize?{query}")).await.refused(403, "group_missing");
    }
    let key = jane.through_new_key(ADMIN).await;
    key.get("/authorize?group=support").await.refused(403, "group_missing");
    assert_eq!(slugs_of(&key).await, json!([]));
    assert_eq!(key.get("/team/me").await.expect(200)["member"]["groups"], json!([]));

    let application = Application::register(&team.app.operator_key().await, json!({})).await;
    let tokens = application.sign_in(&jane, &[]).await;
    assert_eq!(claim(&tokens, "groups"), json!(["berlin", "support"]));
    owner.delete(&format!("/team/groups/{support}/members/{}", jane.id)).await.expect(200);
    application.with(&tokens).get("/authorize?group=support").await.refused(403, "group_missing");
    assert_eq!(application.introspect(&tokens["access_token"]).await["groups"], json!(["berlin"]));
    owner.delete(&format!("/team/groups/{berlin}")).await.expect(200);
    assert_eq!(slugs_of(&jane).await, json!([]));
}

#[tokio::test]
async fn filling_a_group_is_under_the_ceiling_and_only_the_owner_adds_themselves() {
    let team = Team::new().await;
    let steward = team.owner.define_role("Steward", &["team.assign_role", "roles.manage"]).await;
    let (ada, sam, owner_id) =
        (team.add("ada", ADMIN).await, team.add("sam", steward).await, team.owner.member_id().await);
    let group = team.owner.define_group("Finance").await;
    ada.put_in_group(group, ada.id).await.refused(403, "self_protected");
    ada.through_new_key(ADMIN).await.put_in_group(group, ada.id).await.refused(403, "self_protected");
    ada.put_in_group(group, owner_id).await.refused(403, "above_ceiling");
    sam.put_in_group(group, ada.id).await.refused(403, "above_ceiling");
    let all = json!({"action": "add_to_groups", "ids": [owner_id, ada.id, sam.id], "group_ids": [group]});
    let result = ada.post("/team/members/bulk", all).await.expect(200);
    assert_eq!(
        (&result["done"], each(&result["skipped"], "/code")),
        (&json!([sam.id]), json!(["above_ceiling", "self_protected"]))
    );

    team.owner.put_in_group(group, owner_id).await.expect(200);
    ada.delete(&format!("/team/groups/{group}/members/{owner_id}")).await.refused(403, "above_ceiling");
    ada.delete(&format!("/team/groups/{group}")).await.refused(403, "above_ceiling");
    sam.delete(&format!("/team/groups/{group}/members/{}", sam.id)).await.expect(200);
    assert_eq!(slugs_of(&team.owner).await, json!(["finance"]));
}

#[tokio::test]
async fn an_invitation_into_groups_needs_the_right_to_fill_them_for_as_long_as_it_lasts() {
    let team = Team::new().await;
    let inviter = team.owner.define_role("Inviter", &["team.invite"]).await;
    let (nothing, ada, ivy) =
        (team.owner.define_role("Guest", &[]).await, team.add("ada", ADMIN).await, team.add("ivy", inviter).await);
    let (kept, dropped) = (team.owner.define_group("Kept").await, team.owner.define_group("Dropped").await);
    let invitation = |groups: &[i64]| json!({"email": "jane@example.com", "role_id": nothing, "group_ids": groups});
    ivy.post("/team/invite", invitation(&[kept])).await.refused(403, "permission_missing");
    let foreign = team.app.register("other").await.define_group("Theirs").await;
    ada.post("/team/invite", invitation(&[foreign])).await.invalid_at(&["group_ids"]);
    ada.post("/team/invite", invitation(&[kept, dropped, kept])).await.expect(201);
    let pending = team.owner.get(&format!("/team?status=pending&group_id={kept}")).await.expect(200);
    assert_eq!(each(&pending["members"][0]["groups"], "/slug"), json!(["dropped", "kept"]));
    assert_eq!(team.owner.get(&format!("/team?status=pending&group_id={foreign}")).await.expect(200)["total"], 0);

    let (path, token) = (
        ada.invitation_path("jane@example.com").await,
        team.app.token_for("jane@example.com", "/invitations/accept").await,
    );
    for verb in ["link", "resend"] {
        ivy.trigger(&format!("{path}/{verb}")).await.refused(403, "permission_missing");
    }
    team.assign(&ada, inviter, None).await;
    team.app.anonymous().preview(&token).await.refused(410, "invitation_stalled");
    team.assign(&ada, ADMIN, None).await;
    team.owner.delete(&format!("/team/groups/{dropped}")).await.expect(200);
    let jane = team.owner.signed_in_by(&team.app.anonymous().accept_as_new(&token, "Jane").await.expect(200));
    assert_eq!(slugs_of(&jane).await, json!(["kept"]));
    assert_eq!(team.owner.get(&format!("/team/groups/{kept}")).await.expect(200)["group"]["member_count"], 1);
}

#[tokio::test]
async fn an_import_reads_a_column_of_groups_only_if_it_names_ours() {
    let team = Team::new().await;
    let (support, all) = (team.owner.define_group("Support, EU").await, team.owner.define_group("All").await);
    let theirs =
        upload(&team.owner, "role_id=5&dry_run=true", "email,Groups\na@example.com,Everyone\n").await.expect(200);
    assert_eq!((&theirs["columns"][1]["read_as"], &theirs["summary"]["invited"]), (&json!("ignored"), &json!(1)));

    let rows = "email,Groups\na@example.com,\"support, eu\"\nb@example.com,\nc@example.com,support-eu; Sales\n";
    let inviter = team.owner.define_role("Inviter", &["team.invite"]).await;
    let by_ivy =
        upload(&*team.add("ivy", inviter).await, &format!("role_id={inviter}&dry_run=true&column=2:groups"), rows)
            .await;
    assert_eq!(each(&by_ivy.expect(200)["rows"], "/outcome"), json!(["invalid", "invited", "invalid"]));
    let report = upload(&team.owner, &format!("role_id=5&group_ids={all}"), rows).await.expect(200);
    assert_eq!(each(&report["rows"], "/groups"), json!([["All", "Support, EU"], ["All"], []]));
    assert_eq!(report["rows"][2]["message"], "This organization has no group “Sales”.");

    let token = team.app.token_for("a@example.com", "/invitations/accept").await;
    team.app.anonymous().accept_as_new(&token, "A").await.expect(200);
    assert_eq!(
        each(&team.owner.get(&format!("/team?group_id={support}")).await.expect(200)["members"], "/user/name"),
        json!(["A"])
    );
    assert_eq!(
        each(&table(&file(team.owner.get("/team/export").await)), "/groups"),
        json!(["", "", "all; support-eu"])
    );
}

#[tokio::test]
async fn an_action_on_a_whole_group_skips_those_who_are_protected() {
    let team = Team::new().await;
    let (jane, bob, group) =
        (team.add("jane", AGENT).await, team.add("bob", AGENT).await, team.owner.define_group("Support").await);
    for member in [team.owner.member_id().await, jane.id] {
        team.owner.put_in_group(group, member).await.expect(200);
    }
    let both = json!({"action": "suspend", "group_id": group, "ids": [bob.id]});
    team.owner.post("/team/members/bulk", both).await.invalid_at(&["ids"]);
    let result =
        team.owner.post("/team/members/bulk", json!({"action": "suspend", "group_id": group})).await.expect(200);
    assert_eq!((&result["done"], each(&result["skipped"], "/code")), (&json!([jane.id]), json!(["owner_protected"])));
    jane.get("/authorize?group=support").await.refused(403, "member_suspended");
    bob.get("/authorize").await.expect(200);

    team.owner.delete(&jane.path).await.expect(200);
    let back = team.app.anonymous().accept_token(&team.app.invite(&team.owner, "jane@example.com", AGENT).await).await;
    assert_eq!(slugs_of(&jane.signed_in_by(&back.expect(200))).await, json!([]));
}

#[tokio::test]
async fn history_and_reviews_show_groups_and_notice_a_change() {
    let team = Team::new().await;
    let (jane, ada, group) =
        (team.add("jane", VIEWER).await, team.add("ada", MANAGER).await, team.owner.define_group("Support").await);
    team.assign(&ada, ADMIN, Some(team.app.now() + 9 * HOUR)).await;
    let review = format!("/access-reviews/{}", team.owner.trigger("/access-reviews").await.expect(201)["review"]["id"]);
    team.owner.trigger(&format!("{review}/take-suggestions")).await.expect(200);
    let start = team.app.now();
    team.app.advance(HOUR);
    ada.put_in_group(group, jane.id).await.expect(200);
    let line = team.owner.get(&review).await.expect(200)["review"]["items"][1].take();
    assert_eq!((&line["groups"], &line["handed_back"]), (&json!(["Support"]), &json!(true)));
    assert!(line["reason_codes"].to_string().contains("granted_on_temporary_role"), "{line}");
    team.owner.trigger(&format!("{review}/take-suggestions")).await.expect(200);
    team.owner.trigger(&format!("{review}/complete")).await.expect(200);
    team.app.advance(HOUR);
    team.owner.delete(&format!("/team/groups/{group}")).await.expect(200);

    assert_eq!(table(&file(team.owner.get(&format!("{review}/export")).await))[1]["groups"], "Support");
    for (hours, expected) in [(0, json!([])), (1, json!(["support"])), (2, json!([]))] {
        let then = team.owner.get(&format!("/team/history?at={}", start + hours * HOUR)).await.expect(200);
        assert_eq!(each(&then["members"][1]["groups"], "/slug"), expected, "after {hours} hours");
    }
}

#[tokio::test]
async fn an_organization_has_500_groups_and_a_member_100() {
    let team = Team::new().await;
    let (jane, mut groups) = (team.add("jane", AGENT).await, Vec::new());
    for number in 0..499 {
        groups.push(team.owner.define_group(&format!("Store {number}")).await);
    }
    let last = join_all(["A", "B"].map(|name| team.owner.post("/team/groups", json!({"name": name})))).await;
    assert_eq!(statuses(&last), [201, 409]);
    let add = |ids: &[i64]| {
        team.owner.post("/team/members/bulk", json!({"action": "add_to_groups", "ids": [jane.id], "group_ids": ids}))
    };
    add(&groups[..101]).await.invalid_at(&["group_ids"]);
    add(&groups[..100]).await.expect(200);
    team.owner.put_in_group(groups[100], jane.id).await.refused(409, "too_many_groups");
    assert_eq!(team.member(&jane).await["groups"].as_array().unwrap().len(), 100);
}

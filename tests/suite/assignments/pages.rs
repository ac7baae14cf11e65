//! The pages, as plain forms.

use crate::support::{
    ADMIN, AGENT,
    stores::{BERLIN, CLERK, GUEST, LYON, STORE_MANAGER},
    team::Team,
};

#[tokio::test]
async fn they_take_no_room_with_the_default_catalogue_until_there_is_one() {
    let team = Team::verified().await;
    let (ann, mut browser) = (team.add("ann", AGENT).await, team.owner.browser());
    let url = format!("/t/acme/team/{}", ann.id);
    assert!(!browser.open(&url).await.text.contains("Assigned roles"));
    assert!(!browser.open("/t/acme/team?dialog=invite").await.text.contains("Additional role"));
    assert_eq!(browser.open("/t/acme/resources/store").await.status, 404);
    team.owner.give(ann.id, ADMIN, serde_json::Value::Null).await.expect(201);
    assert!(browser.open(&url).await.text.contains("Assigned roles"));
}

#[tokio::test]
async fn without_scripts_typed_words_name_the_store_or_the_person() {
    let team = Team::shop().await;
    let (maria, tom) = (team.add("maria", GUEST).await, team.add("tom", GUEST).await);
    let (manager, clerk) = (STORE_MANAGER.to_string(), CLERK.to_string());
    let url = format!("/t/acme/team/{}?dialog=assign", maria.id);
    let refused = team.owner.browser().fill(&url, "assign-role", &[("words", "ber"), ("role_id", &manager)]).await;
    assert!(refused.text.contains("does not name exactly one"), "{}", refused.text);
    let done = team.owner.browser().fill(&url, "assign-role", &[("words", "berlin"), ("role_id", &manager)]).await;
    assert_eq!(done.toast(), Some("maria is now Store manager in Berlin."));

    let typed = [("words", "tom@example.com"), ("role_id", &clerk)];
    maria.browser().fill("/t/acme/resources/store/berlin?dialog=assign", "assign-role", &typed).await;
    assert!(tom.may_in(BERLIN, "orders.view").await);
    let (toms, lyon) = (
        tom.browser().open("/t/acme/resources/store/berlin").await,
        maria.browser().open("/t/acme/resources/store/lyon").await,
    );
    assert!(
        !toms.text.contains("maria@example.com")
            && !toms.text.contains("Assign role")
            && !lyon.text.contains("Assign role")
    );

    assert!(toms.text.contains("Your roles here") && lyon.text.contains("You have no role here."));
    let berlin = maria.browser().open("/t/acme/resources/store/berlin").await;
    assert_eq!(berlin.one("main").text.matches("Remove").count(), 1, "hers is not for her to remove");
    assert!(team.owner.browser().open("/t/acme/roles").await.text.contains("1 assignment"));

    let typed = [("addresses", "cy@example.com"), ("assigned_role_id", &clerk), ("words", "Lyon")];
    team.owner.browser().fill("/t/acme/team?dialog=invite", "invite", &typed).await;
    let invitations = team.owner.get("/team/invitations").await.expect(200);
    assert_eq!(invitations["invitations"][0]["role_assignments"][0]["resource"], LYON);
    let activity = team.owner.browser().open("/t/acme/activity").await.text.replace(['\u{2068}', '\u{2069}'], "");
    assert!(activity.contains("also Clerk in Lyon"), "{activity}");
}

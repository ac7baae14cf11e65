//! Filters, pages and attributes.

use serde_json::json;

use crate::support::{TestApp, scim::id_of, team::each};

#[tokio::test]
async fn filters_and_pages_find_the_right_resources() {
    let scim = TestApp::new().await.confirmed_owner("acme").await.connect_directory().await;
    let work = json!([{"type": "work", "value": "100%@Other.test"}]);
    let ann = scim.create("/Users", json!({"userName": "Ännchen", "externalId": "A1", "emails": work})).await;
    for name in ["bob", "cy"] {
        scim.create("/Users", json!({"userName": name, "active": false})).await;
    }
    for (filter, names) in [
        (r#"USERNAME Eq "äNNCHEN""#, json!(["Ännchen"])),
        (r#"externalId eq "a1""#, json!([])),
        (r#"emails[type eq "work"].value eq "100%@other.test" and externalId eq "A1""#, json!(["Ännchen"])),
        (r#"emails.value eq "%""#, json!([])),
        (r#"userName eq "bob" or userName sw "c""#, json!(["bob", "cy"])),
        (r#"not (userName eq "bob") and active eq false"#, json!(["cy"])),
        (r#"userName eq "' OR 1=1 --\u0000""#, json!([])),
        (&format!(r#"id eq "{}""#, id_of(&ann)), json!(["Ännchen"])),
    ] {
        assert_eq!(each(&scim.search("/Users", filter).await.scim(200)["Resources"], "/userName"), names, "{filter}");
    }
    for (query, names) in [
        ("startIndex=2&count=1", json!(["bob"])),
        ("startIndex=-4&count=1", json!(["Ännchen"])),
        ("count=0", json!([])),
        ("startIndex=9", json!([])),
    ] {
        for filter in ["", "&filter=userName+pr"] {
            let page = scim.get(&format!("/Users?{query}{filter}")).await;
            assert_eq!(
                (each(&page["Resources"], "/userName"), &page["totalResults"]),
                (names.clone(), &json!(3)),
                "{query}{filter}"
            );
        }
    }

    let group = scim.add_group("Support", &[&ann]).await;
    let filter = format!(r#"displayName eq "support" and members[value eq "{}"]"#, id_of(&ann));
    let found = scim.search("/Groups?excludedAttributes=members", &filter).await.scim(200)["Resources"].take();
    assert_eq!((each(&found, "/id"), found[0].get("members")), (json!([id_of(&group)]), None));
    assert_eq!(scim.get(&format!("{ann}?attributes=emails.type")).await["emails"], json!([{"type": "work"}]));
}

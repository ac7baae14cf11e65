use serde_json::{Value, json};

use crate::support::{Caller, TestApp, VIEWER, column};

/// Follows the cursors to the end, three rows at a time.
async fn all(key: &Caller, path: &str, pointer: &str) -> Vec<Value> {
    let name = path.split('?').next().unwrap().rsplit('/').next().unwrap();
    let (mut found, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = key.get(&format!("{path}&per_page=3&cursor={cursor}")).await.expect(200);
        found.extend(column(&page[name], pointer));
        match page["next_cursor"].as_str() {
            Some(next) => next.clone_into(&mut cursor),
            None => return found,
        }
    }
}

#[tokio::test]
async fn each_row_comes_once_and_a_search_finds_by_words_or_by_a_whole_address() {
    let app = TestApp::new().await;
    let key = app.operator_key().await;
    for (number, id) in ["b", "a", "c", "e", "d", "g", "f"].into_iter().enumerate() {
        app.advance(i64::from(number % 3 == 0));
        let owner = key.create_user(&format!("{}{id}@example.com", "a".repeat(number))).await;
        let name = if id == "c" { "Zoë’s Café 100%" } else { "Shop" };
        key.post("/operator/tenants", json!({"id": id, "name": name, "owner_id": owner})).await.expect(201);
        if id != "b" {
            key.add_to("b", owner, VIEWER).await.expect(201);
        }
    }
    key.delete("/operator/tenants/g").await.expect(200);
    key.set_terms("d", json!({"name": "Café Nord"})).await;
    assert_eq!(all(&key, "/operator/tenants?q=", "/id").await, ["f", "e", "d", "c", "b", "a"]);
    assert_eq!(all(&key, "/operator/tenants?q=", "/member_count").await, [1, 1, 1, 1, 7, 1]);
    assert_eq!(all(&key, "/operator/tenants?q=CAFE", "/id").await, ["d", "c"]);
    assert_eq!(all(&key, "/operator/tenants?q=%25", "/id").await, ["c"]);
    assert_eq!(all(&key, "/operator/users?q=", "/id").await, [7, 6, 5, 4, 3, 2, 1]);
    assert_eq!(all(&key, "/operator/users?q=aaaa", "/id").await, [7, 6, 5]);
    assert_eq!(all(&key, "/operator/users?q=AA@example.com", "/id").await, [2]);
    assert_eq!(all(&key, "/operator/users?q=c@example.com", "/id").await, [0; 0]);
    assert_eq!(all(&key, "/operator/tenants/b/members?q=", "/user/id").await, [1, 2, 3, 4, 5, 6, 7]);
    for path in ["tenants", "users", "log", "tenants/b/members"] {
        key.get(&format!("/operator/{path}?cursor=nonsense")).await.invalid_at(&["cursor"]);
    }
    key.get("/operator/tenants/g").await.refused(404, "not_found");
    key.post("/operator/tenants", json!({"id": "g", "name": "Again", "owner_id": 1})).await.invalid_at(&["id"]);
}

//! Writes that are held back or sent together act as if each had run in its turn.

use muster::db::{Conn, Statement, run_together, sql};

use crate::support::TestApp;

fn insert(name: &str, value: &str) -> Statement {
    sql("INSERT INTO meta (name, value) VALUES ($1, $2)").bind(format!("trip {name}")).bind(value)
}

async fn stored(conn: &mut Conn) -> String {
    let values = sql("SELECT value FROM meta WHERE name LIKE 'trip %' ORDER BY name");
    values.all::<String>(conn).await.unwrap().join(" ")
}

#[tokio::test]
async fn a_deferred_write_precedes_the_next_statement_and_shares_the_transactions_fate() {
    let app = TestApp::new().await;
    let db = &app.app.db;
    let mut tx = db.begin().await.unwrap();
    insert("a", "first").defer(&mut tx).await.unwrap();
    assert_eq!(stored(&mut tx).await, "first");
    insert("b", "second").defer(&mut tx).await.unwrap();
    sql("UPDATE meta SET value = 'changed' WHERE name = 'trip b'").defer(&mut tx).await.unwrap();
    tx.commit().await.unwrap();

    let mut dropped = db.begin().await.unwrap();
    insert("c", "lost").defer(&mut dropped).await.unwrap();
    drop(dropped);
    assert_eq!(stored(&mut db.reader()).await, "first changed");
}

#[tokio::test]
async fn any_number_of_writes_sent_together_keep_their_own_values() {
    let app = TestApp::new().await;
    for count in 0..8 {
        let mut tx = app.app.db.begin().await.unwrap();
        let values: Vec<_> = (0..=count).map(|number| format!("${number}")).collect();
        insert("0", &values[0]).defer(&mut tx).await.unwrap();
        let writes = (1..=count).map(|number| insert(&number.to_string(), &values[number]));
        run_together(writes.collect(), &mut tx).await.unwrap();
        assert_eq!(stored(&mut tx).await, values.join(" "));
    }
}

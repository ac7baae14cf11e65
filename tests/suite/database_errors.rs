//! What becomes of the database's own errors.

use muster::db::sql;

use crate::support::TestApp;

#[tokio::test]
async fn a_failure_of_the_database_names_its_cause_once() {
    let app = TestApp::new().await;
    let error = sql("SELECT 1 FROM no_such_place").run(&mut app.app.db.reader()).await.unwrap_err();
    let fault = error.fault().unwrap();
    assert_eq!(fault.matches("no_such_place").count(), 1, "{fault}");
}

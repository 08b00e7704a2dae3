//! The embedded migrations, on a database that is in use.

use constraints_tests::Database;
use migrations_example::{migrator, models};

#[tokio::test]
async fn a_deploy_stops_at_a_bad_row_and_finishes_once_it_is_mended() {
    let (_database, mut client) = Database::with("").await;
    migrator().run_to(&mut client, 2).await.unwrap();
    let rows = "INSERT INTO guest (name) VALUES ('Ann Lee');
                INSERT INTO booking (guest_id, room, length) VALUES (1, 101, 2), (1, 102, 40)";
    client.batch_execute(rows).await.unwrap();

    let told = "Stay 1 to 28 nights. 1 row of booking breaks stay_length: id = 2";
    let audit = migrator().audit(&client).await.unwrap().to_string();
    let error = migrator().run(&mut client).await.unwrap_err().to_string();
    assert!(audit.contains(told) && error.contains(told), "{audit}\n{error}");

    client.batch_execute("UPDATE booking SET length = 28 WHERE id = 2").await.unwrap();
    migrator().run(&mut client).await.unwrap();
    let handle: String = client.query_one("SELECT handle FROM guest", &[]).await.unwrap().get(0);
    assert_eq!(handle, "ann-lee-1");
    assert_eq!(
        constraints::migrate::drift(&mut client, &models::schema().unwrap()).await.unwrap(),
        []
    );
    assert_eq!(migrator().revert_to(&mut client, 0).await.unwrap().len(), 9);
}

//! Runs that are cut off.

use constraints::Schema;
use constraints::migrate::Migrator;
use constraints_tests::Database;
use tokio_postgres::Client;

use super::{Connection, ask, connect};
use crate::project::{Folder, assert_matches, assert_same, catalog, models, rows, started, until};
use crate::runner::{STATE, cut_off};

fn schemas() -> [Schema; 2] {
    [
        models! { #[constraint(unique(b, condition = b > 0))] struct Item { a: Option<i32>, b: i32 } },
        models! { #[constraint(unique(b, condition = b > 1), unique(a))] struct Item { a: i32, b: i32 } },
    ]
}

async fn go(migrator: &Migrator, client: &mut Connection, up: bool) {
    if up { migrator.run(client).await } else { migrator.revert_to(client, 1).await }.unwrap();
}

#[tokio::test]
async fn a_run_or_a_revert_that_is_cut_off_at_any_point_can_go_on_or_go_back() {
    let [old, new] = schemas();
    let folder = Folder::of(&[&old, &new]);
    let (database, client) = started(&folder, "INSERT INTO item VALUES (1, 1), (2, 2)").await;
    let migrator = folder.migrator();
    let before = catalog(&client).await;
    let mut db = connect(&database).await;
    migrator.run(&mut db).await.unwrap();
    let after = catalog(&client).await;

    for up in [true, false] {
        let mut cuts = 0;
        for waits in (0..).step_by(3) {
            go(&migrator, &mut db, !up).await;
            let mut doomed = connect(&database).await;
 let found = ask(&mut doomed, STATE).await;
            let finished = cut_off(waits, go(&migrator, &mut doomed, up)).await;
            // The server finishes the statement that it has, as it does for a process that is killed.
            assert_eq!(ask(&mut doomed, STATE).await, found, "waits: {waits}");
            let onward = waits % 2 == 0;
            go(&migrator, &mut db, onward).await;
            assert_same(
                &catalog(&client).await,
                if onward { &after } else { &before },
                &format!("up: {up}, waits: {waits}"),
            );
            cuts += usize::from(!finished);
            // On a busy machine an answer can be there before it is waited for, and a run ends early.
            if finished && waits > 30 {
                assert!(cuts > 1, "the run was cut off only {cuts} times");
                break;
            }
        }
    }
    assert_eq!(rows(&client, "TABLE item").await, ["1|1", "2|2"]);
}

/// Ends the runner's own connection while it builds an index, which leaves that invalid.
async fn kill_during_build(database: &Database, client: &Client, migrator: Migrator) {
    let (holder, mut doomed) = (database.connect().await, connect(database).await);
    let pid = ask(&mut doomed, "SELECT pg_backend_pid()").await.remove(0);
    // The build waits for this snapshot.
    rows(&holder, "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1").await;
    let run = tokio::spawn(async move { migrator.run(&mut doomed).await });
    until(client, &format!("SELECT FROM pg_stat_progress_create_index WHERE pid = {pid} AND phase = 'waiting for old snapshots'")).await;
    rows(client, &format!("SELECT pg_terminate_backend({pid})")).await;
    assert!(run.await.unwrap().is_err());
    rows(&holder, "COMMIT").await;
    assert_eq!(rows(client, "SELECT count(*) FROM pg_index WHERE NOT indisvalid").await, ["1"]);
}

#[tokio::test]
async fn the_invalid_index_of_a_killed_run_is_rebuilt_or_reverted() {
    let [old, new] = schemas();
    let folder = Folder::of(&[&old, &new]);
    let (database, mut client) = started(&folder, "INSERT INTO item VALUES (1, 1), (2, 2)").await;
    for (up, schema) in [(false, &old), (true, &new)] {
        kill_during_build(&database, &client, folder.migrator()).await;
        go(&folder.migrator(), &mut connect(&database).await, up).await;
        assert_matches(&mut client, schema).await;
    }
}

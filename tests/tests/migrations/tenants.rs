//! Generated SQL under another role and another `search_path`.

use constraints_tests::Database;

use crate::project::{Folder, models, rows};

#[tokio::test]
async fn dropping_one_tenant_leaves_the_exclusions_of_the_others() {
    let schema = models! {
        #[constraint(exclude(desk, overlaps(opens..closes)))]
        struct Shift { desk: i32, opens: i32, closes: i32 }
    };
    let folder = Folder::of(&[&schema]);
    for sql in [schema.create_sql(), folder.read("0001_start.up.sql")] {
        let (_database, client) = Database::with(&format!(
            "DO $$ BEGIN EXECUTE format('GRANT CREATE ON DATABASE %I TO pg_monitor', current_database()); END $$;
             SET ROLE pg_monitor; CREATE SCHEMA one; CREATE SCHEMA two;
             SET search_path = one; {sql} SET search_path = two; {sql}"
        ))
        .await;
        rows(&client, "DROP SCHEMA one CASCADE; INSERT INTO shift VALUES (1, 0, 9)").await;
        let error = client.batch_execute("INSERT INTO shift VALUES (1, 5, 6)").await.unwrap_err();
        assert_eq!(error.code().unwrap().code(), "23P01");
    }
}

#[tokio::test]
async fn a_role_that_owns_only_its_schema_runs_the_sql() {
    let schema =
        models! { #[model(schema = "app")] #[constraint(frozen(id))] struct Guest { id: i64 } };
    for sql in [schema.create_sql(), Folder::of(&[&schema]).read("0001_start.up.sql")] {
        let (_database, client) = Database::with(&format!(
            "CREATE SCHEMA app AUTHORIZATION pg_monitor; SET ROLE pg_monitor; SET search_path = ''; {sql}"
        ))
        .await;
        assert_eq!(rows(&client, "SELECT count(*) FROM app.guest").await, ["0"]);
    }
}

#[tokio::test]
async fn a_table_without_a_schema_moves_to_the_first_on_the_path() {
    let bare = models! { #[constraint(frozen(id), unique(id))] struct Guest { id: i64 } };
    let named = [
        models! { #[model(schema = "app")] #[constraint(frozen(id), unique(id))] struct Guest { id: i64 } },
        models! { #[model(schema = "public")] #[constraint(frozen(id), unique(id))] struct Guest { id: i64 } },
    ];
    for (named, schema) in named.iter().zip(["app", "public"]) {
        let folder = Folder::of(&[named, &bare, named]);
        let (_database, mut client) =
            Database::with(r#"CREATE SCHEMA "Live"; SET search_path = "Live""#).await;
        let home = "SELECT schemaname FROM pg_tables WHERE tablename = 'guest'";
        folder.migrator().run(&mut client).await.unwrap();
        assert_eq!(rows(&client, home).await, [schema]);
        folder.migrator().revert_to(&mut client, 2).await.unwrap();
        assert_eq!(rows(&client, home).await, ["Live"]);
    }
}

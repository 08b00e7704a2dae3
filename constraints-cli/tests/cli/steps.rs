//! A folder whose data steps live in the user's program.

use constraints::migrate::{Backfill, Batch, DataStep, Migrator, StepResult};

use crate::user::User;

struct Fill;

impl DataStep for Fill {
    async fn up(&self, batch: &Batch<'_>) -> StepResult {
        batch.execute("UPDATE t SET new = old").await
    }

    async fn down(&self, _: &Batch<'_>) -> StepResult {
        Ok(())
    }
}

/// The step belongs between the two files.
async fn user(main: &str) -> User {
    let user = User::new().await;
    user.folder.put("migrations/1_a.up.sql", "CREATE TABLE t AS SELECT 5 AS old, 0 AS new");
    user.folder.put("migrations/2_b.up.sql", "ALTER TABLE t DROP old");
    user.folder.put("migrations/1_a.down.sql", "DROP TABLE t");
    user.folder.put("migrations/2_b.down.sql", "ALTER TABLE t ADD old int");
    user.folder.put("Cargo.toml", "[package]");
    user.folder.put("src/main.rs", format!("impl DataStep for Fill {{}} fn main() {{ {main} }}"));
    user
}

#[tokio::test]
async fn a_run_stops_at_a_step_until_the_program_has_run_it() {
    let calls = [
        r#"tokio::join!(embedded_migrations!().step(1, "fill", Fill).run(&mut db));"#,
        r#"Migrator::backfill(migrator, 1_i64, "fill", Backfill::of("t"), Fill,);"#,
    ];
    for call in calls {
        let mut user = user(call).await;
        user.run("migrate --yes").says(4, &["applied 1_a", "fill", "your program"]);
        user.run("status").says(0, &["fill (a data step)", "2 pending"]);
        assert_eq!(user.sql("SELECT old FROM t").await, ["5"]);

        let migrator = Migrator::from_folder(user.folder.migrations()).unwrap();
        migrator.step(1, "fill", Fill).run_to(&mut user.client, 1).await.unwrap();
        // From here the history knows the step, so the source is not needed.
        user.folder.put("src/main.rs", "");
        user.run("migrate --yes").says(0, &["applied 2_b", "a new one would go unnoticed"]);
        assert_eq!(user.sql("SELECT new FROM t").await, ["5"]);
        user.run("revert --to 0 --yes")
            .says_in_one_line(4, "nothing was reverted, since the data step fill");
        user.run("revert").says(0, &["reverted 2_b"]);
    }
}

#[tokio::test]
async fn a_backfill_that_stopped_half_way_is_known_without_its_source() {
    struct Divide;

    impl DataStep for Divide {
        async fn up(&self, batch: &Batch<'_>) -> StepResult {
            batch
                .execute(&format!("UPDATE t SET new = 1 / (old - 6) WHERE {}", batch.condition()))
                .await
        }

        async fn down(&self, _: &Batch<'_>) -> StepResult {
            Ok(())
        }
    }

    let mut user = user("").await;
    user.run("migrate --to 1").says(0, &[]);
    user.sql("INSERT INTO t VALUES (6, 0); ALTER TABLE t ADD PRIMARY KEY (old)").await;
    let migrator = Migrator::from_folder(user.folder.migrations()).unwrap();
    migrator
        .backfill(1, "divide", Backfill::of("t").rows(1), Divide)
        .run(&mut user.client)
        .await
        .unwrap_err();
    user.run("migrate --yes").says(4, &["divide"]);
    assert_eq!(user.sql("SELECT sum(old) FROM t").await, ["11"]);
}

#[tokio::test]
async fn a_step_whose_place_is_computed_needs_a_marker() {
    let user = user("for it in STEPS { migrator = migrator.step(it.after, it.name, Fill) }").await;
    user.run("migrate --yes").says_in_one_line(4, "src/main.rs adds a data step");
    user.folder.put("migrations/1_fill.step", "");
    user.run("migrate --yes").says(4, &["applied 1_a", "fill"]);
    std::fs::remove_file(user.folder.path().join("Cargo.toml")).unwrap();
    user.run("migrate --yes").says(4, &["fill"]);
    user.run("baseline 1").says(0, &["recorded fill"]);
}

#[tokio::test]
async fn a_step_in_another_package_of_the_workspace_counts() {
    let user = user("").await;
    user.folder.put("Cargo.toml", "[workspace]");
    user.folder.put("server/Cargo.toml", "[package]");
    user.folder.put("server/src/lib.rs", r#"fn f() { m.step(1, "fill", Fill) }"#);
    user.run("migrate --yes").says(4, &["fill"]);
    user.run("migrate --yes --no-step-search").says(0, &["applied 2_b"]);
}

#[tokio::test]
async fn comments_tests_and_other_methods_are_no_steps() {
    let main = r#"/* m.step(1, "a", A) */ let s = ".step(1, a, b)"; world.step(0.1); #[cfg(test)] mod tests { m.step(1, "b", B) }"#;
    let user = user(main).await;
    user.folder.put("tests/steps.rs", r#"m.step(1, "c", C)"#);
    user.run("migrate").says(0, &["applied 2_b"]);
}

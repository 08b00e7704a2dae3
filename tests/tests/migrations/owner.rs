//! One migration on a database with rows, run by a role that owns it and is no superuser.

use std::collections::BTreeSet;

use constraints::Schema;
use constraints::migrate::{Audit, Error};
use constraints_tests::Database;
use tokio_postgres::Client;

use crate::lint;
use crate::project::{Folder, assert_matches, assert_same, catalog, rows};

const BECOME_OWNER: &str = "
    DO $$ BEGIN CREATE ROLE proprietor; EXCEPTION WHEN duplicate_object OR unique_violation THEN END $$;
    DO $$ BEGIN EXECUTE format('ALTER DATABASE %I OWNER TO proprietor', current_database()); END $$;
    SET ROLE proprietor";

pub struct Owner {
    pub client: Client,
    pub folder: Folder,
    pub warnings: String,
    _database: Database,
    new: Schema,
    before: BTreeSet<String>,
}

impl Owner {
    /// The database is at `old` and `sql` has run in it. The migration to `new` loses nothing, and is pending.
    pub async fn between(old: &Schema, new: Schema, sql: &str) -> Self {
        Self::losing(&[], old, new, sql).await
    }

    pub async fn losing(losses: &[&str], old: &Schema, new: Schema, sql: &str) -> Self {
        let folder = Folder::of(&[old]);
        let (database, mut client) = Database::with(BECOME_OWNER).await;
        folder.migrator().run(&mut client).await.unwrap();
        assert_matches(&mut client, old).await;
        rows(&client, sql).await;

        assert!(folder.generator(&new).check().is_err(), "the change is not seen");
        let generator = losses.iter().fold(folder.generator(&new), |it, name| it.allow_loss(name));
        let warnings = generator.write("change").unwrap().warnings().join("\n");
        folder.generator(&new).check().unwrap();
        assert_eq!(lint::undeclared(&folder), [""; 0]);
        Self { before: catalog(&client).await, client, folder, warnings, _database: database, new }
    }

    pub async fn ask(&self, sql: &str) -> Vec<String> {
        rows(&self.client, sql).await
    }

    /// The SQLSTATE and the constraint with which the server refuses it.
    pub async fn refusal(&self, sql: &str) -> String {
        let error = self.client.batch_execute(sql).await.unwrap_err();
        let error = error.as_db_error().unwrap();
        format!("{} {}", error.code().code(), error.constraint().unwrap_or_default())
    }

    pub async fn audit(&self) -> Audit {
        self.folder.migrator().messages(&self.new).audit(&self.client).await.unwrap()
    }

    /// For a database that has something which the models do not own.
    pub async fn run(&mut self) {
        self.folder.migrator().run(&mut self.client).await.unwrap();
    }

    pub async fn up(&mut self) {
        assert_eq!(self.audit().await.to_string(), "");
        self.run().await;
        assert_matches(&mut self.client, &self.new).await;
    }

    pub async fn fails(&mut self) -> Error {
        self.folder.migrator().run(&mut self.client).await.unwrap_err()
    }

    pub async fn assert_unchanged(&self) {
        assert_same(&catalog(&self.client).await, &self.before, "against the start");
    }

    pub async fn down(&mut self) {
        self.folder.migrator().revert_to(&mut self.client, 1).await.unwrap();
        self.assert_unchanged().await;
    }

    /// The files that hold a table's rows, or an index's entries, which a rewrite replaces.
    pub async fn storage(&self) -> Vec<String> {
        self.ask("SELECT relfilenode FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'i') ORDER BY 1").await
    }
}

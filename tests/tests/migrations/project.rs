//! A folder of migrations, and a description of a database that owes nothing to the library.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use constraints::Schema;
use constraints::build::{Generated, Generator};
use constraints::migrate::{self, Migration, Migrator};
use constraints_tests::Database;
use tokio_postgres::{Client, SimpleQueryMessage};

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a migration to each schema in turn.
    pub fn of(schemas: &[&Schema]) -> Self {
        let folder = Self::new();
        for (schema, name) in schemas.iter().zip(["start", "change", "more"]) {
            folder.write(schema, name);
        }
        folder
    }

    pub fn with_files(files: &[(&str, &str)]) -> Self {
        let folder = Self::new();
        files.iter().for_each(|(name, text)| folder.put(name, text));
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn generator<'s>(&self, schema: &'s Schema) -> Generator<'s> {
        Generator::new(schema, self.path())
    }

    pub fn write(&self, schema: &Schema, name: &str) -> Generated {
        self.generator(schema).write(name).unwrap()
    }

    pub fn put(&self, name: &str, text: impl AsRef<[u8]>) {
        fs::write(self.path().join(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }

    pub fn remove(&self, name: &str) {
        fs::remove_file(self.path().join(name)).unwrap();
    }

    /// Every file's name and bytes.
    pub fn contents(&self) -> Vec<(String, Vec<u8>)> {
        let paths: BTreeSet<PathBuf> =
            fs::read_dir(self.path()).unwrap().map(|it| it.unwrap().path()).collect();
        let read = |path: &PathBuf| {
            (path.file_name().unwrap().to_str().unwrap().to_owned(), fs::read(path).unwrap())
        };
        paths.iter().filter(|path| path.is_file()).map(read).collect()
    }

    /// The names of the up files, without their endings.
    pub fn stems(&self) -> Vec<String> {
        self.contents()
            .iter()
            .filter_map(|(name, _)| Some(name.strip_suffix(".up.sql")?.to_owned()))
            .collect()
    }

    pub fn last_version(&self) -> i64 {
        self.stems().len().try_into().unwrap()
    }

    pub fn migrator(&self) -> Migrator {
        Migrator::from_folder(self.path()).unwrap()
    }
}

pub fn names(migrations: &[Migration]) -> Vec<&str> {
    migrations.iter().map(Migration::name).collect()
}

/// Each row as text, with bars between its values.
pub async fn rows(client: &Client, sql: &str) -> Vec<String> {
    let messages =
        client.simple_query(sql).await.unwrap_or_else(|error| panic!("{error:?}\n{sql}"));
    let text = |message: &SimpleQueryMessage| {
        let SimpleQueryMessage::Row(row) = message else { return None };
        Some((0..row.len()).map(|at| row.get(at).unwrap_or("NULL")).collect::<Vec<_>>().join("|"))
    };
    messages.iter().filter_map(text).collect()
}

/// Waits until the query gives a row.
pub async fn until(client: &Client, sql: &str) {
    for _ in 0..6000 {
        if !rows(client, sql).await.is_empty() {
            return;
        }
        tokio::time::sleep(std::time::Duration::from_millis(10)).await;
    }
    panic!("it never came to pass: {sql}");
}

/// Everything in a database but the order of columns (also where `*` stands for them), empty schemas, extensions, and the names that
/// the server chooses itself: those of identity sequences, of what a partition has from its table, and of NOT NULL in PostgreSQL 18.
pub async fn catalog(client: &Client) -> BTreeSet<String> {
    let sql = r"
        WITH own AS (SELECT oid, oid::regclass::text AS name, relkind, relispartition AS is_part, relpersistence, relpartbound FROM pg_class
                     WHERE oid >= 16384 AND relkind IN ('r', 'p', 'v') AND relname NOT LIKE 'constraints\_history%'
                       AND relname <> '_sqlx_migrations')
        SELECT concat_ws(' ', name, relkind, relpersistence, pg_get_partkeydef(oid), pg_get_expr(relpartbound, oid),
                         obj_description(oid, 'pg_class')) FROM own
        UNION ALL SELECT concat_ws(' ', name, string_agg(word, ' ' ORDER BY word))
            FROM own, regexp_split_to_table(pg_get_viewdef(oid), '[\s,]+') AS word WHERE relkind = 'v' GROUP BY name
        UNION ALL SELECT concat_ws(' ', name, attname, format_type(atttypid, atttypmod), attcollation::regcollation, attnotnull,
                                   attidentity, attgenerated, pg_get_expr(adbin, adrelid), col_description(attrelid, attnum))
            FROM own JOIN pg_attribute ON attrelid = own.oid LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
            WHERE attnum > 0 AND NOT attisdropped
        UNION ALL SELECT concat_ws(' ', name, conname, pg_get_constraintdef(c.oid))
            FROM own JOIN pg_constraint c ON conrelid = own.oid WHERE contype <> 'n' AND conparentid = 0 AND conislocal
        UNION ALL SELECT concat_ws(' ', pg_get_indexdef(indexrelid), indisvalid) FROM own JOIN pg_index ON indrelid = own.oid WHERE NOT is_part
        UNION ALL SELECT concat_ws(' ', name, 'has', coalesce(inhparent, indexrelid)::regclass, indisvalid)
            FROM own JOIN pg_index ON indrelid = own.oid LEFT JOIN pg_inherits ON inhrelid = indexrelid WHERE is_part
        UNION ALL SELECT concat_ws(' ', CASE WHEN deptype IS DISTINCT FROM 'i' THEN seqrelid::regclass::text || relpersistence::text END,
                                   seqtypid::regtype, seqmax, pg_describe_object(refclassid, refobjid, refobjsubid))
            FROM pg_sequence JOIN pg_class ON oid = seqrelid
                 LEFT JOIN pg_depend ON (classid, objid, refclassid) = (pg_class.tableoid, seqrelid, pg_class.tableoid)
        UNION ALL SELECT concat_ws(' ', enumtypid::regtype, array_agg(enumlabel ORDER BY enumsortorder)) FROM pg_enum GROUP BY enumtypid
        UNION ALL SELECT concat_ws(' ', oid::regtype, format_type(typbasetype, typtypmod), typcollation::regcollation, typnotnull,
                                   substring(pg_get_expr(typdefaultbin, 0) FROM '[^(][^:)]*'))
            FROM pg_type WHERE oid >= 16384 AND typtype = 'd'
        UNION ALL SELECT concat_ws(' ', contypid::regtype, conname, pg_get_constraintdef(oid))
            FROM pg_constraint WHERE contypid >= 16384 AND contype <> 'n'
        UNION ALL SELECT pg_get_triggerdef(t.oid) FROM own JOIN pg_trigger t ON tgrelid = own.oid WHERE NOT tgisinternal
        UNION ALL SELECT pg_get_functiondef(oid) FROM pg_proc WHERE oid >= 16384 AND probin IS NULL
            AND oid NOT IN (SELECT objid FROM pg_depend WHERE deptype = 'e')";
    rows(client, sql).await.into_iter().collect()
}

#[track_caller]
pub fn assert_same(found: &BTreeSet<String>, wanted: &BTreeSet<String>, context: &str) {
    let (extra, lacking): (Vec<_>, Vec<_>) =
        (found.difference(wanted).collect(), wanted.difference(found).collect());
    assert!(
        extra.is_empty() && lacking.is_empty(),
        "{context}\nextra: {extra:#?}\nlacking: {lacking:#?}"
    );
}

/// The database is what `create_sql` makes, and the drift check agrees.
pub async fn assert_matches(client: &mut Client, schema: &Schema) {
    let (_database, fresh) = Database::with(&schema.create_sql()).await;
    assert_same(&catalog(client).await, &catalog(&fresh).await, "against create_sql");

    assert_eq!(migrate::drift(client, schema).await.unwrap(), []);
}

/// A database at version 1 of the folder, in which this SQL has run.
pub async fn started(folder: &Folder, sql: &str) -> (Database, Client) {
    let (database, mut client) = Database::with("").await;
    folder.migrator().run_to(&mut client, 1).await.unwrap();
    client.batch_execute(sql).await.unwrap();
    (database, client)
}

#[track_caller]
pub fn assert_says(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    assert!(parts.iter().all(|part| text.contains(part)), "wanted {parts:?} in:\n{text}");
}

/// The schema of these structs, each of which derives `Model`.
macro_rules! models {
    ($($(#[$meta:meta])* struct $name:ident $fields:tt)*) => {{
        $(#[derive(constraints::Model)] $(#[$meta])* struct $name $fields)*
        constraints::schema![$($name),*].unwrap()
    }};
}
pub(crate) use models;

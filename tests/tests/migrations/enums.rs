//! Changes to native enums.

use constraints::build::ErrorKind;
use constraints::{Model, RawSql, Schema, SqlType};

use crate::owner::Owner;
use crate::project::{Folder, assert_says, models};

/// An enum with one of everything that can depend on it. `$usual` is the variant that they name.
macro_rules! diary {
    ($(#[$meta:meta])* enum $variants:tt, $usual:ident) => {{
        #[derive(SqlType)]
        $(#[$meta])*
        enum Mood $variants

        #[derive(SqlType)]
        #[sql_type(domain = "outlook", default = Mood::$usual)]
        #[constraint(check = self != Mood::Sad)]
        struct Outlook(Mood);

        #[derive(Model)]
        #[model(index(id, condition = mood == Mood::$usual, name = "usual"))]
        #[constraint(check = mood != Mood::$usual || id > 0, name = "counted")]
        #[constraint(unique(id, mood))]
        #[constraint(frozen(id, condition = mood == Mood::$usual))]
        struct Entry {
            #[column(primary_key)]
            id: i32,
            #[column(default = Mood::$usual)]
            mood: Mood,
            earlier: Vec<Mood>,
            outlook: Option<Outlook>,
        }

        #[derive(Model)]
        #[model(view = "SELECT mood FROM entry")]
        struct Moods {
            mood: Mood,
        }
        constraints::schema![Entry, Moods].unwrap()
    }};
}

fn start() -> Schema {
    diary!(#[sql_type(native = "mood")] enum { Sad, Fine, Happy }, Fine)
}

const ROWS: &str =
    "INSERT INTO entry VALUES (1, 'sad', '{fine,NULL}', 'fine'), (2, 'fine', '{}', NULL)";
const READ: &str = "SELECT * FROM entry ORDER BY mood";
const STORED: [&str; 2] = ["1|sad|{fine,NULL}|fine", "2|fine|{}|NULL"];

#[tokio::test]
async fn a_value_is_added_in_place_and_used_by_the_same_migration() {
    let new = diary!(#[sql_type(native = "mood")] enum { Awful, Sad, Fine, Calm, Glad, Happy, Elated }, Calm);
    let mut owner = Owner::between(&start(), new, ROWS).await;
    let file = "SELECT pg_relation_filenode('entry')";
    let before = owner.ask(file).await;
    owner.up().await;
    assert_eq!((&*owner.warnings, owner.ask(file).await), ("", before));
    assert_eq!(
        owner.ask("INSERT INTO entry (id, earlier) VALUES (3, '{}') RETURNING mood, outlook").await,
        ["calm|calm"]
    );

    let error = owner.folder.migrator().revert_to(&mut owner.client, 1).await.unwrap_err();
    assert_says(error, &["calm"]);
    assert_eq!(owner.ask("DELETE FROM entry WHERE id = 3 RETURNING mood").await, ["calm"]);
    owner.down().await;
    assert_eq!(owner.ask(READ).await, STORED);
}

#[tokio::test]
async fn a_type_and_a_value_are_renamed_and_nothing_is_rebuilt() {
    let new = diary!(
        #[sql_type(native = "feeling", schema = "app", renamed_from = "mood")]
        enum { Sad, #[sql_type(rename = "so-so", renamed_from = "fine")] Fine, Happy }, Fine
    );
    let mut owner = Owner::between(&start(), new, ROWS).await;
    let before = owner.storage().await;
    owner.up().await;
    assert_eq!(owner.ask(READ).await, ["1|sad|{so-so,NULL}|so-so", "2|so-so|{}|NULL"]);
    owner.down().await;
    assert_eq!((owner.storage().await, &*owner.warnings), (before, ""));
    assert_eq!(owner.ask(READ).await, STORED);
}

#[tokio::test]
async fn values_are_reordered_under_all_that_depends_on_them() {
    let new = diary!(#[sql_type(native = "mood")] enum { Happy, Fine, Sad }, Fine);
    let mut owner = Owner::between(&start(), new, ROWS).await;
    assert_says(&owner.warnings, &[r#"locks "entry" while it is rewritten"#]);
    owner.up().await;
    assert_eq!(owner.ask(READ).await, [STORED[1], STORED[0]]);
    owner.down().await;
    assert_eq!(owner.ask(READ).await, STORED);
}

#[tokio::test]
async fn a_row_that_holds_a_removed_value_stops_the_migration() {
    let new = diary!(
        #[sql_type(native = "mood")] enum { Sad, #[sql_type(renamed_from = "fine")] Okay }, Okay
    );
    let holders =
        "(3, 'happy', '{}', NULL), (4, 'sad', '{sad,happy}', NULL), (5, 'sad', '{}', 'happy')";
    let mut owner = Owner::between(&start(), new, &format!("{ROWS}, {holders}")).await;
    let audit = owner.audit().await;
    let found = audit
        .broken_rules()
        .iter()
        .map(|it| format!("{} {:?}", it.column().unwrap(), it.keys().concat()));
    assert_eq!(
        found.collect::<Vec<_>>(),
        [r#"mood ["3"]"#, r#"earlier ["4"]"#, r#"outlook ["5"]"#]
    );
    assert_says(owner.fails().await, &["the new type of mood", "id = 3"]);
    owner.assert_unchanged().await;
    assert_eq!(owner.ask("DELETE FROM entry WHERE id > 2 RETURNING id").await, ["3", "4", "5"]);
    owner.run().await;
    assert_eq!(owner.ask(READ).await, ["1|sad|{okay,NULL}|okay", "2|okay|{}|NULL"]);
    owner.down().await;
}

#[tokio::test]
async fn a_column_that_the_models_do_not_own_keeps_its_type() {
    let new = diary!(#[sql_type(native = "mood")] enum { Fine, Sad }, Fine);
    let mut owner =
        Owner::between(&start(), new, "CREATE TABLE theirs AS SELECT 'happy'::mood AS m").await;
    assert_says(owner.fails().await, &["2BP01", "theirs"]);
    owner.assert_unchanged().await;
}

#[tokio::test]
async fn a_function_that_takes_a_replaced_enum_is_made_again() {
    let with_function = |schema: Schema| {
        let create = "CREATE FUNCTION is_low(m mood) RETURNS boolean LANGUAGE sql RETURN m = 'sad'";
        schema
            .with(RawSql::new("is_low", create, "DROP FUNCTION is_low(mood)").before_tables())
            .unwrap()
    };
    let new = diary!(#[sql_type(native = "mood")] enum { Fine, Sad }, Fine);
    let mut owner = Owner::between(&with_function(start()), with_function(new), ROWS).await;
    owner.up().await;
    assert_eq!(owner.ask("SELECT id FROM entry WHERE is_low(mood)").await, ["1"]);
    owner.down().await;
}

macro_rules! tickets {
    ($(#[$meta:meta])* $(, $rule:meta)?) => {{
        #[derive(SqlType)]
        $(#[$meta])*
        enum Stage { Open, Done, Archived }
        models! {
            #[model(index(id, condition = stage == Stage::Open))]
            $(#[$rule])?
            struct Ticket { #[column(primary_key)] id: i32, #[column(default = Stage::Open)] stage: Stage, past: Vec<Stage> }
        }
    }};
}

const TICKETS: &str = "INSERT INTO ticket VALUES (1, 'open', '{done}'), (2, 'archived', '{}')";

#[tokio::test]
async fn a_text_enum_becomes_a_native_one_and_back() {
    let (text, native) = (tickets!(), tickets!(#[sql_type(native = "stage")]));
    for (old, new) in [(&text, &native), (&native, &text)] {
        let mut owner = Owner::between(old, new.clone(), TICKETS).await;
        owner.up().await;
        owner.down().await;
        assert_eq!(owner.ask("TABLE ticket ORDER BY id").await, ["1|open|{done}", "2|archived|{}"]);
    }
}

#[tokio::test]
async fn a_rule_is_audited_in_the_order_of_an_enum_that_is_not_there_yet() {
    let new = tickets!(#[sql_type(native = "stage")], constraint(check = stage <= Stage::Done, name = "live"));
    let audit = Owner::between(&tickets!(), new, TICKETS).await.audit().await;
    assert_says(&audit, &["1 row of ticket breaks live: id = 2"]);
    assert_eq!(audit.unchecked(), [""; 0]);
}

macro_rules! by_region {
    ($first:literal, $variants:tt) => {{
        #[derive(SqlType)]
        #[sql_type(native = "region")]
        enum Region $variants
        models! {
            #[model(partition_by = list(region), partition(name = "near", values = [$first]), partition(name = "far", default))]
            struct Sale { region: Region }
        }
    }};
}

#[tokio::test]
async fn an_enum_in_a_partition_key_gains_and_renames_values_but_is_never_replaced() {
    let old = by_region!("north", { North, South });
    let refusal = Folder::of(&[&old])
        .generator(&by_region!("north", { South, North }))
        .write("change")
        .unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Refused);
    assert_says(refusal, &["sale.region", "partition key", "reordered"]);

    let new = by_region!("up", { #[sql_type(renamed_from = "north")] Up, South, East });
    let mut owner = Owner::between(&old, new, "INSERT INTO sale VALUES ('north')").await;
    assert_eq!(owner.warnings, "");
    assert_says(
        owner.folder.read("0002_change.down.sql"),
        &["The new values stay", "partition key"],
    );
    owner.up().await;
    owner.folder.migrator().revert_to(&mut owner.client, 1).await.unwrap();
    owner.up().await;
    assert_eq!(owner.ask("TABLE near").await, ["up"]);
}

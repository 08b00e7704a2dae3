use constraints::{Message, Model, schema};

use crate::oracle::Oracle;

const TOO_SMALL: &str = "Too small.";

#[derive(Model)]
struct Cat {
    #[constraint(check = legs > 0, name = "positive", message = TOO_SMALL, code = "legs")]
    legs: i32,
}

#[derive(Model)]
#[model(table = "cat", schema = "zoo")]
struct BigCat {
    #[constraint(check = legs > 0, name = "positive", message = "Zoo.")]
    legs: i32,
}

#[derive(Model)]
struct Dog {
    #[constraint(check = legs > 0, name = "positive", message = "Dog.")]
    legs: i32,
}

#[tokio::test]
async fn equal_names_on_other_tables_are_told_apart() {
    let oracle = Oracle::new(schema![Cat, BigCat, Dog]).await;
    for (table, message) in [("cat", TOO_SMALL), ("zoo.cat", "Zoo."), ("dog", "Dog.")] {
        assert_eq!(
            oracle.refusal(&format!("INSERT INTO {table} VALUES (0)")).await.message(),
            message
        );
    }
    let only_zoo = schema![BigCat].unwrap();
    assert_eq!(only_zoo.explain(&oracle.error("INSERT INTO cat VALUES (0)").await), None);
}

#[tokio::test]
async fn an_application_rewords_and_adds_entries() {
    let schema = schema![Cat]
        .and_then(|it| {
            it.override_message(
                Message::for_constraint("cat", "positive").text("Zu wenige.").field("paws"),
            )
        })
        .and_then(|it| {
            it.add_message(
                Message::for_constraint("legacy", "legacy_n_key")
                    .text("Taken.")
                    .field("n")
                    .code("taken"),
            )
        })
        .and_then(|it| it.add_message(Message::for_required("legacy", "n").text("Give n.")));
    let oracle = Oracle::new(schema).await;
    let violation = oracle.refusal("INSERT INTO cat VALUES (0)").await;
    assert_eq!(
        (violation.message(), violation.fields(), violation.code()),
        ("Zu wenige.", &["paws"][..], Some("legs"))
    );
    assert_eq!(oracle.schema.reword(&Cat { legs: 0 }.validate().unwrap_err()).first(), &violation);

    oracle.run("CREATE TABLE legacy (n integer NOT NULL UNIQUE)").await;
    let added = oracle.refusal("INSERT INTO legacy VALUES (1), (1)").await;
    assert_eq!((added.message(), added.sqlstate(), added.is_conflict()), ("Taken.", "23505", true));
    assert_eq!(oracle.refusal("INSERT INTO legacy VALUES (NULL)").await.message(), "Give n.");
}

#[test]
fn a_change_to_the_table_must_fit_it() {
    let schema = || schema![Cat].unwrap();
    let errors = [
        schema().override_message(Message::for_constraint("cat", "positiv").text("x")),
        schema().add_message(Message::for_constraint("cat", "positive").text("x")),
        schema().add_message(Message::for_constraint("cat", "other").in_schema("zoo")),
    ];
    let expected = [
        "the constraint `positiv` of table `cat` is not in the schema; check the names, or use `add_message`",
        "the constraint `positive` of table `cat` has a message already; use `override_message`",
        "the constraint `other` of table `zoo.cat` needs a `text` to be added",
    ];
    assert_eq!(errors.map(|result| result.unwrap_err().to_string()), expected);
}

#[tokio::test]
async fn shard_suffixes_are_removed_only_on_request() {
    let oracle = Oracle::new(schema![Cat]).await;
    oracle.run("CREATE TABLE cat_102008 (legs integer NOT NULL CONSTRAINT positive_102008 CHECK (legs > 0))").await;
    oracle.run("ALTER TABLE cat RENAME CONSTRAINT positive TO positive_7").await;
    let sharded = oracle.schema.clone().with_shard_suffixes();
    for (sql, message) in [
        ("cat_102008 VALUES (0)", TOO_SMALL),
        ("cat VALUES (0)", TOO_SMALL),
        ("cat_102008 VALUES (NULL)", "Legs is required."),
    ] {
        let error = oracle.error(&format!("INSERT INTO {sql}")).await;
        assert_eq!(oracle.schema.explain(&error), None);
        assert_eq!(sharded.explain(&error).unwrap().message(), message);
    }
}

#[tokio::test]
async fn rules_are_known_by_their_names_during_a_migration() {
    let oracle = Oracle::new(schema![Cat]).await;
    oracle.run("ALTER TABLE cat RENAME CONSTRAINT positive TO positive_outgoing").await;
    oracle.run("ALTER TABLE cat ALTER legs DROP NOT NULL, ADD CONSTRAINT cat_legs_required CHECK (legs IS NOT NULL)").await;
    assert_eq!(oracle.refusal("INSERT INTO cat VALUES (0)").await.message(), TOO_SMALL);
    assert_eq!(
        oracle.refusal("INSERT INTO cat VALUES (NULL)").await.message(),
        "Legs is required."
    );
}

#[tokio::test]
async fn a_blocked_delete_and_a_limit_can_be_reworded() {
    #[derive(Model)]
    struct Folder {
        #[column(primary_key, varchar = 1)]
        name: String,
        #[constraint(foreign_key(references = Self))]
        parent: Option<String>,
    }
    let schema = schema![Folder]
        .and_then(|it| {
            it.override_message(
                Message::for_blocked_delete("folder", "folder_parent_fkey").text("Empty it first."),
            )
        })
        .and_then(|it| {
            it.override_message(Message::for_limit("folder", "name").text("One letter."))
        });
    let oracle = Oracle::new(schema).await;
    oracle.run("INSERT INTO folder VALUES ('a', NULL), ('b', 'a')").await;
    let blocked = oracle.error("DELETE FROM folder WHERE name = 'a'").await;
    assert_eq!(oracle.schema.explain_delete(&blocked).unwrap().message(), "Empty it first.");
    assert_eq!(
        oracle.refusal("INSERT INTO folder VALUES ('c', 'x')").await.message(),
        "This folder does not exist."
    );
    let long = Folder { name: "ab".into(), parent: None }.validate().unwrap_err();
    assert_eq!(oracle.schema.reword(&long).to_string(), "One letter.");
}

//! Inserts, updates and `validate_db` from inputs.

use std::error::Error as _;

use constraints::db::{self, ErrorKind};
use constraints::prelude::*;
use constraints_tests::Database;
use serde::Deserialize;

use super::{driver, with};

#[derive(SqlType, Deserialize, Clone, Copy, Debug, PartialEq)]
#[sql_type(native = "member_plan")]
enum Plan {
    Free,
    Paid,
}

#[derive(SqlType, Deserialize, Debug, PartialEq)]
#[sql_type(domain = "member_score", default = 50)]
#[constraint(check = self <= 100, message = "At most 100.")]
struct Score(i32);

#[derive(Model)]
struct Club {
    #[column(primary_key)]
    id: i64,
}

#[derive(Model, Debug, PartialEq)]
#[constraint(primary_key(id), message = "Not that id.")]
#[constraint(unique(club_id, display_name), message = "Taken here.")]
#[constraint(check = plan == Plan::Free || phone.is_some(), message = "Give a phone.")]
#[constraint(check = sql("club_id IS NOT NULL AND display_name <> 'admin'"), name = "no_admin", field = display_name, message = "Reserved.")]
struct Member {
    #[column(identity)]
    id: i64,
    #[constraint(foreign_key(references = Club), message = "No such club.")]
    club_id: i64,
    #[column(name = "mail")]
    #[constraint(unique, message = "Known already.")]
    email_address: String,
    #[column(varchar = 8)]
    #[constraint(check = !display_name.is_empty(), message = "Choose a name.")]
    display_name: String,
    phone: Option<String>,
    #[column(default = Plan::Free)]
    #[constraint(transition = old.plan <= new.plan, message = "No way back.")]
    plan: Plan,
    score: Score,
    #[column(version)]
    version: i32,
}

#[derive(Deserialize, Input)]
#[input(creates = Member)]
#[serde(rename_all = "camelCase")]
#[constraint(check = accepts_terms, message = "Accept the terms.")]
struct Join {
    email_address: String,
    display_name: String,
    #[serde(rename = "tier")]
    plan: Option<Plan>,
    score: Option<Score>,
    #[input(extra)]
    accepts_terms: bool,
}

#[derive(Deserialize, Input)]
#[input(changes = Member)]
#[serde(rename_all = "camelCase")]
struct Edit {
    id: Option<i64>,
    email_address: Option<String>,
    #[constraint(check = display_name != "root", message = "Not root.")]
    display_name: Option<String>,
    #[serde(default, deserialize_with = "constraints::present")]
    phone: Option<Option<String>>,
    #[serde(rename = "tier")]
    plan: Option<Plan>,
    version: Option<i32>,
}

fn join(email: &str, name: &str) -> Join {
    let (email_address, display_name) = (email.into(), name.into());
    Join { email_address, display_name, plan: None, score: None, accepts_terms: true }
}

fn edit(json: &str) -> Edit {
    serde_json::from_str(json).unwrap()
}

/// Club 1, with Ann as member 1.
async fn club() -> (Database, driver::Client) {
    let sql = constraints::schema![Club, Member].unwrap().create_sql();
    let (database, client) = with(&format!("{sql}; INSERT INTO club VALUES (1)")).await;
    join("ann@a", "Ann").set(Member::COLUMNS.club_id, 1).insert(&client).await.unwrap();
    (database, client)
}

/// Each violation as `paths: message`.
#[track_caller]
fn said<T: std::fmt::Debug>(result: Result<T, db::Error>) -> Vec<String> {
    let error = result.unwrap_err();
    let all = error.violations().unwrap_or_else(|| panic!("{error:?}")).iter();
    all.map(|it| format!("{}: {it}", it.paths().collect::<Vec<_>>().join(" "))).collect()
}

#[tokio::test]
async fn columns_that_are_not_given_take_their_defaults() {
    let (_database, client) = club().await;
    let ann = Member {
        id: 1,
        club_id: 1,
        email_address: "ann@a".into(),
        display_name: "Ann".into(),
        phone: None,
        plan: Plan::Free,
        score: Score(50),
        version: 1,
    };
    assert_eq!(Member::get(&client, 1).await.unwrap(), ann);

    let columns = Member::COLUMNS;
    let bob = Join { plan: Some(Plan::Paid), score: Some(Score(7)), ..join("BOB@a", "Bob") };
    let bob = bob.set(columns.club_id, 1).set(columns.phone, Some("1".into()));
    let bob = bob.set(columns.email_address, "bob@a".into()).insert(&client).await.unwrap();
    assert_eq!((bob.plan, bob.score, &*bob.email_address), (Plan::Paid, Score(7), "bob@a"));
}

#[tokio::test]
async fn an_input_may_give_every_column_or_none() {
    #[derive(Model)]
    struct Tour {
        #[column(primary_key, identity)]
        id: i64,
        #[column(server_default = 5)]
        minutes: i32,
    }
    #[derive(Input)]
    #[input(creates = Tour)]
    struct NewVisit {
        minutes: Option<i32>,
    }
    let (_database, client) = with(&constraints::schema![Tour].unwrap().create_sql()).await;
    for (minutes, expected) in [(None, (1, 5)), (Some(9), (2, 9))] {
        NewVisit { minutes }.validate_db(&client).await.unwrap();
        let tour = NewVisit { minutes }.insert(&client).await.unwrap();
        assert_eq!((tour.id, tour.minutes), expected);
    }
}

#[tokio::test]
async fn a_required_column_that_nobody_gives_is_named() {
    let (_database, client) = club().await;
    let bob = join("bob@a", "Bob").set(Member::COLUMNS.phone, None);
    let error = bob.insert(&client).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Usage);
    assert_eq!(
        error.to_string(),
        "a `Member` needs `club_id`, which neither the input nor `set` gives"
    );

    // This is what `Join::insert` evaluates while it is built.
    let built =
        std::panic::catch_unwind(|| constraints::__private::input::require_complete(Join::__INPUT));
    let message = built.unwrap_err().downcast::<String>().unwrap();
    assert!(message.starts_with("`Join` alone cannot create a `Member`: nobody gives `club_id`;"));
}

#[tokio::test]
async fn validate_db_foretells_the_refusal_of_an_insert_in_the_same_names() {
    let (_database, client) = club().await;
    let bob = || join("bob@a", "Bob");
    for (input, club, expected) in [
        (join("ann@a", "Bob"), 1, "emailAddress: Known already."),
        (join("bob@a", "Ann"), 1, "displayName: Taken here."),
        (join("bob@a", ""), 1, "displayName: Choose a name."),
        (join("bob@a", "admin"), 1, "displayName: Reserved."),
        (
            join("bob@a", "Bartholomew"),
            1,
            "displayName: Display name must have at most 8 characters.",
        ),
        (bob(), 2, ": No such club."),
        (Join { plan: Some(Plan::Paid), ..bob() }, 1, "tier: Give a phone."),
        (Join { score: Some(Score(101)), ..bob() }, 1, "score: At most 100."),
        (Join { accepts_terms: false, ..bob() }, 1, "acceptsTerms: Accept the terms."),
    ] {
        let insert = input.set(Member::COLUMNS.club_id, club);
        assert_eq!(said(insert.validate_db(&client).await), [expected]);
        assert_eq!(said(insert.insert(&client).await), [expected]);
    }
    assert_eq!(crate::stage::count(&client, "member").await, 1);
}

#[tokio::test]
async fn validate_db_gives_every_mistake_and_passes_over_what_nobody_gave_yet() {
    let (_database, client) = club().await;
    join("bob@a", "Ann").validate_db(&client).await.unwrap();
    let wrong = Join { accepts_terms: false, ..join("ann@a", "") };
    assert_eq!(
        said(wrong.validate_db(&client).await),
        [
            "displayName: Choose a name.",
            "emailAddress: Known already.",
            "acceptsTerms: Accept the terms."
        ]
    );
}

#[tokio::test]
async fn a_change_writes_only_what_was_sent() {
    let (_database, client) = club().await;
    let (request, columns) = (edit(r#"{"phone": "1"}"#).update(1), Member::COLUMNS);
    Member::update(1).set(columns.display_name, "Anna".into()).run(&client).await.unwrap();
    let ann = request.add(columns.score, Score(1)).run(&client).await.unwrap();
    assert_eq!((&*ann.display_name, ann.phone.as_deref()), ("Anna", Some("1")));
    assert_eq!((&ann.score, ann.version), (&Score(51), 3));
    assert_eq!(edit("{}").update(1).run(&client).await.unwrap(), ann);
    let ann = edit(r#"{"phone": null}"#).update(1).run(&client).await.unwrap();
    assert_eq!((ann.phone, ann.version), (None, 4));
}

#[tokio::test]
async fn a_change_can_require_a_version_and_the_handlers_conditions() {
    let (_database, client) = club().await;
    let (first, plain) = (edit(r#"{"phone": "1", "version": 1}"#), edit(r#"{"phone": "2"}"#));
    assert_eq!(first.update(1).run(&client).await.unwrap().version, 2);
    for (update, expected) in [
        (first.update(1), ErrorKind::Stale),
        (edit(r#"{"version": 1}"#).update(1), ErrorKind::Stale),
        (plain.update(1).only_if_version(1), ErrorKind::Stale),
        (plain.update(1).only_if(Member::COLUMNS.club_id, 2), ErrorKind::Stale),
        (first.update(9), ErrorKind::NotFound),
    ] {
        let error = update.run(&client).await.unwrap_err();
        assert_eq!(error.kind(), expected, "{error}");
    }
    assert_eq!(plain.update(9).validate_db(&client).await.unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(Member::get(&client, 1).await.unwrap().phone.unwrap(), "1");
}

#[tokio::test]
async fn validate_db_foretells_the_refusal_of_a_change_by_the_stored_values() {
    let (_database, client) = club().await;
    join("bob@a", "Bob").set(Member::COLUMNS.club_id, 1).insert(&client).await.unwrap();
    for (sent, expected) in [
        (r#"{"emailAddress": "ann@a"}"#, "emailAddress: Known already."),
        (r#"{"displayName": "Ann"}"#, "displayName: Taken here."),
        (r#"{"displayName": "admin"}"#, "displayName: Reserved."),
        (r#"{"displayName": "root"}"#, "displayName: Not root."),
        (r#"{"displayName": ""}"#, "displayName: Choose a name."),
        (r#"{"tier": "Paid"}"#, "tier phone: Give a phone."),
        (r#"{"id": 1}"#, "id: Not that id."),
    ] {
        let update = edit(sent).update(2);
        let foretold = said(update.validate_db(&client).await);
        assert_eq!(foretold, [expected]);
        assert_eq!(said(update.run(&client).await), foretold);
    }
    // The row does not conflict with itself, also under another key.
    let update =
        edit(r#"{"id": 7, "emailAddress": "bob@a", "tier": "Paid", "phone": "1"}"#).update(2);
    update.validate_db(&client).await.unwrap();
    update.run(&client).await.unwrap();
    let error = edit(r#"{"tier": "Free"}"#).update(7).run(&client).await.unwrap_err();
    assert!(error.source().is_some_and(|it| !it.is::<db::Error>()));
    assert_eq!(said(Err::<(), _>(error)), ["tier: No way back."]);
}

#[tokio::test]
async fn nested_inputs_are_written_in_a_transaction_and_refused_at_their_paths() {
    let (_database, mut client) = club().await;
    let members = [join("bob@a", "Bob"), join("eve@a", "Bob")];
    let work = async move {
        let refused = db::atomic(&mut client, async |tx| {
            edit(r#"{"phone": "1"}"#).update(1).run(tx).await?;
            for (index, member) in members.iter().enumerate() {
                let insert =
                    member.set(Member::COLUMNS.club_id, 1).at(&format!("members[{index}]"));
                member.validate_db(tx).await?;
                insert.insert(tx).await?;
            }
            Ok::<_, db::Error>(())
        });
        (refused.await, client)
    };
    let (refused, client) = tokio::spawn(work).await.unwrap();
    assert_eq!(said(refused), ["members[1].displayName: Taken here."]);
    assert_eq!(crate::stage::count(&client, "member WHERE phone IS NULL").await, 1);
}

//! Changes to domains.

use constraints::build::ErrorKind;
use constraints::{RawSql, Schema, SqlType};

use crate::owner::Owner;
use crate::project::{Folder, assert_says, models};

/// A domain, one over it, and a table with both. `$more` is the type of a third column.
macro_rules! grades {
    ($(#[$meta:meta])* $base:ty, $more:ty) => {{
        #[derive(SqlType)]
        $(#[$meta])*
        struct Score($base);

        #[derive(SqlType)]
        #[sql_type(domain = "mark")]
        struct Mark(Score);

        models! { struct Grade { #[column(primary_key)] id: i32, score: Option<Score>, mark: Option<Mark>, more: Option<$more> } }
    }};
}

macro_rules! at_most {
    ($limit:literal, $more:ty) => {
        grades!(
            #[sql_type(domain = "score")]
            #[constraint(check = self <= $limit, message = "Too high.")]
            i32,
            $more
        )
    };
}

#[tokio::test]
async fn a_new_rule_is_validated_in_place_and_the_rows_that_break_it_are_named() {
    let rows = "INSERT INTO grade VALUES (1, 5, 5), (2, 5, 50)";
    let mut owner = Owner::between(&at_most!(100, i32), at_most!(10, i32), rows).await;
    let before = owner.storage().await;
    assert_says(&owner.warnings, &[r#"validate.up.sql locks "grade" while its rows are checked"#]);
    assert_says(owner.audit().await, &["Too high. 1 row of grade breaks score_check: id = 2"]);
    assert_says(owner.fails().await, &["id = 2"]);
    assert_eq!(owner.refusal("INSERT INTO grade VALUES (3, 11)").await, "23514 score_check");
    owner.ask("UPDATE grade SET mark = 9").await;
    owner.up().await;
    owner.down().await;
    assert_eq!(owner.storage().await, before);
}

#[tokio::test]
async fn a_rule_changes_while_an_array_of_the_domain_is_in_use() {
    let rows = "INSERT INTO grade VALUES (1, 5, 5, '{1,NULL}'), (2, 5, 5, '{1,50}')";
    let mut owner = Owner::between(&at_most!(100, Vec<Mark>), at_most!(10, Vec<Mark>), rows).await;
    assert_says(owner.fails().await, &["1 row of grade breaks score_check: id = 2"]);
    owner.assert_unchanged().await;
    owner.ask("DELETE FROM grade WHERE id = 2").await;
    owner.up().await;
    owner.down().await;
    assert_eq!(owner.ask("TABLE grade").await, ["1|5|5|{1,NULL}"]);
}

#[tokio::test]
async fn a_default_and_not_null_reach_the_domains_over_it() {
    let old = grades!(
        #[sql_type(domain = "score", default = 1)]
        i32,
        i32
    );
    let new = grades!(
        #[sql_type(domain = "points", renamed_from = "score", default = 2, not_null)]
        i32,
        i32
    );
    let mut owner = Owner::between(&old, new, "INSERT INTO grade VALUES (1, 5, NULL)").await;
    assert_says(owner.audit().await, &["1 row of grade breaks NOT NULL on mark"]);
    owner.ask("UPDATE grade SET mark = 5").await;
    owner.up().await;
    assert_eq!(owner.ask("INSERT INTO grade (id) VALUES (2) RETURNING score, mark").await, ["2|2"]);
    owner.down().await;
    assert_eq!(owner.ask("INSERT INTO grade (id) VALUES (3) RETURNING score, mark").await, ["1|1"]);
}

#[tokio::test]
async fn a_shorter_base_cuts_no_text() {
    let old = grades!(
        #[sql_type(domain = "score", varchar = 5)]
        String,
        Vec<Score>
    );
    let new = grades!(
        #[sql_type(domain = "score", varchar = 2, collation = "C")]
        String,
        Vec<Score>
    );
    assert_eq!(
        Folder::of(&[&old]).generator(&new).write("change").unwrap_err().kind(),
        ErrorKind::Loss
    );
    let losses = ["grade.score", "grade.mark", "grade.more"];
    let mut owner = Owner::losing(&losses, &old, new, "INSERT INTO grade (id) VALUES (1)").await;
    for values in ["('abc', 'a', '{a}')", "('a', 'abc', '{a}')", "('a', 'a', '{abc}')"] {
        owner.ask(&format!("UPDATE grade SET (score, mark, more) = {values}")).await;
        owner.fails().await;
        owner.assert_unchanged().await;
    }
    owner.ask("UPDATE grade SET more = '{ab}'").await;
    owner.up().await;
    owner.down().await;
    assert_eq!(owner.ask("TABLE grade").await, ["1|a|a|{ab}"]);
}

#[tokio::test]
async fn a_plain_type_becomes_a_domain_with_a_wider_base() {
    let old = models! { struct Grade { #[column(primary_key)] id: i32, score: Option<i16>, mark: Option<i16>, more: Option<i32> } };
    let mut owner =
        Owner::between(&old, at_most!(10, i32), "INSERT INTO grade VALUES (1, 11)").await;
    assert_says(owner.audit().await, &["1 row of grade breaks score_check"]);
    owner.ask("UPDATE grade SET score = 10").await;
    owner.up().await;
    owner.down().await;
}

#[tokio::test]
async fn a_new_required_column_takes_the_default_of_its_domain() {
    #[derive(SqlType)]
    #[sql_type(domain = "score", default = 7)]
    #[constraint(check = self > 0)]
    struct Score(i32);
    let new = models! { struct Grade { id: i32, score: Score } };
    let mut owner =
        Owner::between(&models! { struct Grade { id: i32 } }, new, "INSERT INTO grade VALUES (1)")
            .await;
    assert_says(&owner.warnings, &["while every row is given its \"score\""]);
    owner.up().await;
    assert_eq!(owner.ask("TABLE grade").await, ["1|7"]);
    owner.down().await;
}

#[tokio::test]
async fn types_and_the_functions_before_the_tables_may_use_each_other() {
    let function = |schema: Schema, name: &str, argument: &str| {
        let create = format!(
            "CREATE FUNCTION {name}({argument}) RETURNS boolean LANGUAGE sql RETURN $1 > 0"
        );
        schema
            .with(RawSql::new(name, create, format!("DROP FUNCTION {name}")).before_tables())
            .unwrap()
    };
    let new = grades!(
        #[sql_type(domain = "score")]
        #[constraint(check = sql("is_fair(VALUE)"))]
        i32,
        i32
    );
    let new = function(function(new, "is_fair", "score integer"), "passes", "mark");
    let mut owner =
        Owner::between(&models! { struct Grade { #[column(primary_key)] id: i32 } }, new, "").await;
    owner.up().await;
    owner.down().await;
}

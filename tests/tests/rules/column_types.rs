//! Columns whose type changes what is stored, or how it compares.

use std::collections::BTreeMap;

use chrono::{DateTime, NaiveTime, Utc};
use constraints::types::{CiText, Json, JsonText};
use constraints::{Model, SqlType, quote_literal, schema};
use rust_decimal::Decimal;

use crate::oracle::{Oracle, names};

/// The rows that the server refuses when they come one by one, which `validate_batch` refuses too.
async fn refused_of<M: Model>(
    oracle: &Oracle,
    values: &[&str],
    row: impl Fn(&str) -> M,
) -> Vec<usize> {
    let verdicts = M::validate_batch(&values.iter().map(|it| row(it)).collect::<Vec<_>>()).err();
    let mut refused = Vec::new();
    for (at, value) in values.iter().enumerate() {
        let own = verdicts.as_ref().and_then(|it| it.get(at)).cloned().map_or(Ok(()), Err);
        let sql = format!("INSERT INTO {} VALUES ({})", M::TABLE, quote_literal(value));
        if oracle.agrees(&sql, own).await != "ok" {
            refused.push(at);
        }
    }
    refused
}

#[tokio::test]
async fn the_padding_of_char_means_nothing() {
    #[derive(Model)]
    #[constraint(check = code != "x " && code != "y" && code.len() != 4, name = "known")]
    #[constraint(check = !code.is_match("^z$") && !code.ends_with("w") && !code.is_empty(), name = "shaped")]
    struct Country {
        #[column(char = 3)]
        #[constraint(unique)]
        code: String,
    }

    let oracle = Oracle::new(schema![Country]).await;
    let values = [
        "a", "a  ", "a     ", "a\t", " a", "abcd", "x ", "y ", "z", "w ", "  ", "éé", "é", "ééé  ",
    ];
    let refused = refused_of(&oracle, &values, |code| Country { code: code.into() }).await;
    assert_eq!(refused, [1, 2, 5, 7, 8, 9, 10, 11]);
    assert_eq!(oracle.text("SELECT concat(code) FROM country WHERE code = 'a'").await, "a  ");
}

#[tokio::test]
async fn a_limit_applies_to_each_element() {
    #[derive(SqlType)]
    #[column(char = 2)]
    struct State(String);

    const PADDED: [&str; 1] = ["ab "];

    #[derive(Model)]
    #[constraint(check = tags != PADDED && !states.contains("x") && !prices.contains(&0.01))]
    struct Listing {
        #[column(varchar = 3)]
        tags: Vec<String>,
        states: Vec<State>,
        #[column(numeric(3, 2))]
        prices: Vec<Decimal>,
        #[column(varchar)]
        title: Option<String>,
    }

    let oracle = Oracle::new(schema![Listing]).await;
    let types = "SELECT string_agg(format_type(atttypid, atttypmod), ', ' ORDER BY attnum) \
                 FROM pg_attribute WHERE attrelid = 'listing'::regclass AND attnum > 0";
    let expected = "character varying(3)[], character(2)[], numeric(3,2)[], character varying";
    assert_eq!(oracle.text(types).await, expected);
    let cases = [
        ("abc  ", "y", "9.994", "ok"),
        ("abcd", "y", "1", "22001"),
        ("ab    ", "y", "1", "23514"),
        ("a", "x   ", "1", "23514"),
        ("a", "xyz", "1", "22001"),
        ("a", "y", "0.005", "23514"),
        ("a", "y", "9.995", "22003"),
    ];
    for (tag, state, price, expected) in cases {
        let (tags, states, prices) =
            (vec![tag.into()], vec![State(state.into())], vec![price.parse().unwrap()]);
        let sql = format!(
            "INSERT INTO listing VALUES (ARRAY['{tag}'], ARRAY['{state}'], ARRAY[{price}])"
        );
        let row = Listing { tags, states, prices, title: None };
        assert_eq!(oracle.agrees(&sql, row.validate()).await, expected);
    }
}

#[tokio::test]
async fn a_timestamp_is_rounded_away_from_the_year_2000() {
    #[derive(Model)]
    struct Tick {
        #[column(precision = 1)]
        #[constraint(unique)]
        at: DateTime<Utc>,
    }

    let oracle = Oracle::new(schema![Tick]).await;
    let values = [
        "2020-01-01T00:00:00.1Z",
        "2020-01-01T00:00:00.05Z",
        "2020-01-01T00:00:00.15Z",
        "2020-01-01T00:00:00.149999Z",
        "1990-01-01T00:00:00.1Z",
        "1990-01-01T00:00:00.05Z",
        "1990-01-01T00:00:00.15Z",
    ];
    assert_eq!(
        refused_of(&oracle, &values, |at| Tick { at: at.parse().unwrap() }).await,
        [1, 3, 6]
    );
}

#[tokio::test]
async fn a_time_that_rounds_to_the_end_of_the_day_is_refused() {
    #[derive(Model)]
    #[constraint(check = at != time("12:00:00"))]
    struct Alarm {
        #[column(precision = 0)]
        at: NaiveTime,
    }

    let oracle = Oracle::new(schema![Alarm]).await;
    let values = ["11:59:59.5", "12:00:00.499999", "12:00:00.5", "23:59:59.499999"];
    assert_eq!(refused_of(&oracle, &values, |at| Alarm { at: at.parse().unwrap() }).await, [0, 1]);
    // No `NaiveTime` could read that back.
    assert_eq!(oracle.text("'23:59:59.5'::time(0)").await, "24:00:00");
    assert_eq!(names(Alarm { at: "23:59:59.5".parse().unwrap() }.validate()), ["22008"]);
}

#[tokio::test]
async fn citext_ignores_case_in_keys_and_not_in_rules() {
    #[derive(Model)]
    #[constraint(check = email != "root" && !email.contains("X") && !email.is_match("^q"))]
    struct Login {
        #[constraint(unique)]
        email: CiText,
    }

    let oracle = Oracle::new(schema![Login]).await;
    let values = ["Ann", "aNN", "root", "ROOT", "x", "aX", "q", "Q", "Aé", "aé"];
    assert_eq!(
        refused_of(&oracle, &values, |it| Login { email: it.into() }).await,
        [1, 2, 5, 6, 9]
    );
    assert!(Login { email: "Ann".into() }.left_to_database().is_empty());
    assert_eq!(Login { email: "é".into() }.left_to_database(), ["login_email_key"]);
}

#[tokio::test]
async fn a_collation_does_not_change_what_a_rule_means() {
    #[derive(Model)]
    #[constraint(check = turkish.to_lowercase() != "i" && turkish.to_lowercase() < loose, name = "cased")]
    #[constraint(check = loose != "z" && turkish != loose && !loose.contains("y") && !loose.is_match("^x"), name = "equal")]
    #[constraint(check = !turkish.ilike("_i") && !loose.like("%v"), name = "like")]
    struct Word {
        #[column(collation = "tr-x-icu")]
        turkish: String,
        #[column(collation = "any_case")]
        #[constraint(unique)]
        loose: String,
    }

    let schema = schema![Word].unwrap();
    let collation = "CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);";
    let (database, client) =
        constraints_tests::Database::with(&format!("{collation}{}", schema.create_sql())).await;
    let oracle = Oracle { schema, client, database };
    let cases = [
        ("I", "w", "23514"),
        ("A", "B", "23514"),
        ("A", "a1", "ok"),
        ("1", "z", "23514"),
        ("1", "Z", "ok"),
        ("1", "Y", "ok"),
        ("1", "ay", "23514"),
        ("1", "X", "ok"),
        ("1I", "b", "23514"),
        ("1", "V", "ok"),
    ];
    for (turkish, loose, expected) in cases {
        let row = Word { turkish: turkish.into(), loose: loose.into() };
        let sql = format!("INSERT INTO word VALUES ('{turkish}', '{loose}')");
        assert_eq!(oracle.agrees(&sql, row.validate()).await, expected, "{sql}");
        assert_eq!(row.left_to_database(), ["word_loose_key"]);
    }
}

#[tokio::test]
async fn json_takes_what_the_server_parses() {
    #[derive(Model)]
    #[constraint(check = body.as_str().len() < 30)]
    struct Hook {
        body: JsonText,
    }

    let oracle = Oracle::new(schema![Hook]).await;
    let valid = [
        r#"{"a":1, "a":2}"#,
        " null\n",
        r#""\u0000""#,
        r#""\ud800""#,
        r#""\udc00x""#,
        "1e999",
        "-0",
    ];
    assert_eq!(refused_of(&oracle, &valid, |it| Hook { body: it.into() }).await, [0; 0]);
    let invalid = [
        "",
        "{",
        "[1,]",
        "01",
        "1.",
        "1 2",
        "NaN",
        "'a'",
        "\"\t\"",
        r#""\x""#,
        r#""\u12""#,
        "\u{c}1",
        "{1:2}",
    ];
    assert_eq!(
        refused_of(&oracle, &invalid, |it| Hook { body: it.into() }).await.len(),
        invalid.len()
    );
    let refused = Hook { body: "{".into() }.validate().unwrap_err();
    assert_eq!(refused.first().message(), "Body must be valid JSON.");
}

#[test]
fn json_cannot_be_a_key() {
    #[derive(Model)]
    struct Hook {
        #[constraint(unique)]
        body: JsonText,
    }

    let error = schema![Hook].unwrap_err().to_string();
    assert!(error.contains("`json` has no equality"), "{error}");
}

#[tokio::test]
async fn a_frozen_row_is_compared_by_its_text_where_types_have_another_equality() {
    #[derive(Model, Clone)]
    #[constraint(frozen)]
    struct Receipt {
        email: CiText,
        body: JsonText,
    }

    let oracle = Oracle::new(schema![Receipt]).await;
    oracle.run("INSERT INTO receipt VALUES ('a', '[]')").await;
    let old = Receipt { email: "a".into(), body: "[]".into() };
    for (email, body, expected) in [("a", "[]", "ok"), ("A", "[]", "23514"), ("a", "[ ]", "23514")]
    {
        let new = Receipt { email: email.into(), body: body.into() };
        let sql = format!("UPDATE receipt SET email = '{email}', body = '{body}'");
        assert_eq!(oracle.agrees(&sql, new.validate_change(&old)).await, expected);
    }
}

#[test]
fn a_value_that_does_not_serialize_is_a_violation() {
    #[derive(Model)]
    struct Board {
        cells: Option<Json<BTreeMap<(i32, i32), bool>>>,
    }

    assert!(Board { cells: Some(Json(BTreeMap::new())) }.validate().is_ok());
    let refused = Board { cells: Some(Json([((0, 0), true)].into())) }.validate().unwrap_err();
    assert_eq!(
        (refused.first().code(), refused.first().fields()),
        (Some("unstorable"), &["cells"][..])
    );
}

#[tokio::test]
async fn rules_on_any_other_type_are_left_to_the_database() {
    #[derive(Model)]
    #[constraint(check = words.is_some() || shapes.is_some(), name = "any")]
    #[constraint(check = words != "'a' 'b'", name = "words")]
    struct Page {
        #[column(sql_type = "tsvector")]
        words: Option<String>,
        #[column(sql_type = "point[]")]
        shapes: Option<Vec<String>>,
        #[column(sql_type = "bit(2)", default = "01")]
        flags: String,
    }

    let oracle = Oracle::new(schema![Page]).await;
    let row = |words: Option<&str>| Page {
        words: words.map(Into::into),
        shapes: None,
        flags: "01".into(),
    };
    assert_eq!(
        oracle.agrees("INSERT INTO page DEFAULT VALUES", row(None).validate()).await,
        "23514"
    );
    assert_eq!(
        oracle.agrees("INSERT INTO page VALUES ('c')", row(Some("c")).validate()).await,
        "ok"
    );
    assert!(row(Some("b a")).left_to_database().contains(&"words"));
    assert_eq!(oracle.refusal("INSERT INTO page VALUES ('b a')").await.constraint(), Some("words"));
}

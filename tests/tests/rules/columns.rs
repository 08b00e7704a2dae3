use std::net::Ipv4Addr;

use constraints::{DecodeError, Model, SqlType, SqlValue, schema};
use rust_decimal::Decimal;
use serde_json::json;

use crate::oracle::{Oracle, names};

#[derive(Model, Default)]
#[constraint(check = price != 0.01)]
#[constraint(check = code != "ab ")]
struct Item {
    #[column(varchar = 3)]
    code: String,
    #[column(numeric(4, 2))]
    price: Decimal,
    details: Option<serde_json::Value>,
    made: Option<chrono::NaiveDate>,
}

fn summary(row: &impl Model) -> Vec<(String, Vec<&'static str>, String)> {
    let all = row.validate().err().into_iter().flatten();
    all.map(|it| (it.sqlstate().to_owned(), it.fields().to_vec(), it.message().to_owned()))
        .collect()
}

#[tokio::test]
async fn rules_see_what_the_column_would_store() {
    let oracle = Oracle::new(schema![Item]).await;
    let halfway = Item { price: Decimal::new(5, 3), ..Item::default() };
    assert_eq!(
        oracle.agrees("INSERT INTO item VALUES ('', 0.005)", halfway.validate()).await,
        "23514"
    );
    let padded = Item { code: "ab    ".into(), ..Item::default() };
    assert_eq!(
        oracle.agrees("INSERT INTO item VALUES ('ab    ', 0)", padded.validate()).await,
        "23514"
    );
}

#[test]
fn what_a_column_refuses_names_its_field_and_comes_first() {
    let row = Item {
        code: "abcd".into(),
        price: 100.into(),
        details: Some(json!({ "\0": 1 })),
        made: Some(chrono::NaiveDate::MIN),
    };
    let expected = [
        ("22P05", "details", "Details must not contain a null character or be nested too deeply."),
        ("22008", "made", "Made is out of range."),
        ("22001", "code", "Code must have at most 3 characters."),
        ("22003", "price", "Price must have at most 2 digits before the decimal point."),
    ];
    assert_eq!(
        summary(&row),
        expected.map(|(state, field, text)| (state.to_owned(), vec![field], text.to_owned()))
    );
}

#[tokio::test]
async fn keywords_and_quotes_are_names_like_any_other() {
    #[derive(Model)]
    #[model(table = "select \"all\"", schema = "my schema")]
    #[constraint(check = r#type != "$1 ?" && order > 0, name = "it's \"named\"")]
    #[constraint(unique(r#type.to_lowercase(), order, condition = r#type != "?$2"), name = "key \"too\"")]
    #[constraint(frozen(condition = r#type == "$body$ '"), name = "$body$")]
    struct Odd {
        r#type: String,
        #[column(name = "a \"b\"; --")]
        order: i32,
    }
    let oracle = Oracle::new(schema![Odd]).await;
    let insert =
        |values: &str| format!(r#"INSERT INTO "my schema"."select ""all""" VALUES {values}"#);
    let row = Odd { r#type: "$1 ?".into(), order: 1 };
    assert_eq!(oracle.agrees(&insert("('$1 ?', 1)"), row.validate()).await, "23514");
    assert_eq!(row.validate().unwrap_err().first().fields(), ["type", "order"]);
    assert_eq!(
        oracle.refusal(&insert("('a', 1), ('A', 1)")).await.constraint(),
        Some("key \"too\"")
    );
    oracle.run(&insert("('?$2', 1), ('?$2', 1), ('$body$ ''', 1)")).await;
    assert_eq!(
        oracle.refusal(r#"TRUNCATE "my schema"."select ""all""""#).await.constraint(),
        Some("$body$")
    );
}

#[tokio::test]
async fn defaults_identities_and_generated_columns_fill_themselves() {
    #[derive(SqlType)]
    enum Size {
        Small,
    }
    #[derive(Model)]
    struct Line {
        #[column(primary_key, identity)]
        id: i64,
        #[column(default = -2)]
        quantity: i16,
        #[column(default = 1.5)]
        price: Decimal,
        #[column(default = Size::Small)]
        size: Size,
        #[column(default = None)]
        note: Option<String>,
        #[column(server_default = now())]
        added: chrono::DateTime<chrono::Utc>,
        #[column(generated = price * quantity, numeric(3, 1))]
        total: Decimal,
    }
    let oracle = Oracle::new(schema![Line]).await;
    oracle.run("INSERT INTO line DEFAULT VALUES").await;
    let stored = oracle
        .text("SELECT (id, quantity, price, size, note, added <= now(), total) FROM line")
        .await;
    assert_eq!(stored, "(1,-2,1.5,small,,t,-3.0)");

    let row = Line {
        id: 0,
        quantity: 100,
        price: 1.into(),
        size: Size::Small,
        note: None,
        added: Default::default(),
        total: 0.into(),
    };
    assert_eq!(
        oracle.agrees("INSERT INTO line (quantity, price) VALUES (100, 1)", row.validate()).await,
        "22003"
    );
    assert_eq!(row.validate_except(&["price"]), Ok(()));
}

#[tokio::test]
async fn lists_documents_and_moments_have_defaults() {
    #[derive(Model)]
    struct Invite {
        #[column(default = vec![])]
        empty: Vec<i64>,
        #[column(default = ["a", "b"])]
        listed: Vec<String>,
        #[column(default = Vec::new())]
        bytes: Vec<u8>,
        #[column(default = sql("'{}'"))]
        extras: serde_json::Value,
        #[column(server_default = now() + days(30))]
        expires: chrono::DateTime<chrono::Utc>,
    }
    let oracle = Oracle::new(schema![Invite]).await;
    oracle.run("BEGIN; INSERT INTO invite DEFAULT VALUES").await;
    let stored = oracle
        .text("SELECT (empty, listed, length(bytes), extras, expires - now()) FROM invite")
        .await;
    assert_eq!(stored, r#"({},"{a,b}",0,{},"30 days")"#);
}

#[derive(SqlType)]
#[column(varchar = 5)]
#[constraint(check = !self.is_empty())]
struct Label(String);

#[derive(SqlType)]
#[constraint(check = self.0 == self.0.to_ascii_uppercase(), name = "upper", message = "Use capitals.", code = "case")]
struct Ticker {
    label: Label,
}

#[tokio::test]
async fn a_newtypes_rules_hold_for_each_of_its_columns() {
    #[derive(Model)]
    struct Swap {
        from: Ticker,
        to: Option<Ticker>,
    }
    let oracle = Oracle::new(schema![Swap]).await;
    let ticker = |text: &str| Ticker { label: Label(text.into()) };
    let row = Swap { from: ticker(""), to: Some(ticker("a")) };
    assert_eq!(names(row.validate()), ["swap_from_check", "swap_to_upper"]);
    assert_eq!(summary(&row)[1], ("23514".into(), vec!["to"], "Use capitals.".into()));
    assert_eq!(oracle.agrees("INSERT INTO swap VALUES ('', 'a')", row.validate()).await, "23514");
    assert_eq!(
        oracle
            .agrees(
                "INSERT INTO swap VALUES ('A', NULL)",
                Swap { from: ticker("A"), to: None }.validate()
            )
            .await,
        "ok"
    );
    assert_eq!(
        oracle
            .agrees(
                "INSERT INTO swap VALUES ('ABCDEF')",
                Swap { from: ticker("ABCDEF"), to: None }.validate()
            )
            .await,
        "22001"
    );
}

#[tokio::test]
async fn an_enums_column_holds_only_its_variants() {
    #[derive(SqlType)]
    #[sql_type(rename_all = "SCREAMING-KEBAB-CASE")]
    enum Plan {
        FreeTrial,
        #[sql_type(rename = "pro+")]
        Pro,
    }
    #[derive(Model)]
    struct Account {
        plan: Plan,
        earlier: Vec<Option<Plan>>,
    }
    let oracle = Oracle::new(schema![Account]).await;
    oracle.run("INSERT INTO account VALUES ('FREE-TRIAL', '{pro+, NULL}')").await;
    assert_eq!(
        oracle.refusal("INSERT INTO account VALUES ('pro', '{}')").await.message(),
        "Plan must be FREE-TRIAL or pro+."
    );
    assert_eq!(
        oracle.refusal("INSERT INTO account VALUES ('pro+', '{x}')").await.fields(),
        ["earlier"]
    );
    let missing = oracle.refusal("INSERT INTO account VALUES (NULL, '{}')").await;
    assert_eq!(
        (missing.message(), missing.code(), missing.constraint()),
        ("Plan is required.", Some("required"), None)
    );
}

#[tokio::test]
async fn a_type_of_ones_own_is_used_as_what_it_stores() {
    struct Address(Ipv4Addr);
    impl SqlType for Address {
        type Kind = String;

        fn to_value(&self) -> SqlValue<'_, String> {
            self.0.to_string().to_value().into_owned()
        }

        fn from_value(value: SqlValue<'_, String>) -> Result<Self, DecodeError> {
            Ok(Self(String::from_value(value)?.parse()?))
        }
    }
    #[derive(Model)]
    struct Host {
        #[constraint(check = !address.starts_with("127."))]
        address: Address,
    }
    let oracle = Oracle::new(schema![Host]).await;
    let local = Host { address: Address(Ipv4Addr::LOCALHOST) };
    assert_eq!(
        oracle.agrees("INSERT INTO host VALUES ('127.0.0.1')", local.validate()).await,
        "23514"
    );
    assert_eq!(Address::from_value(local.address.to_value()).unwrap().0, Ipv4Addr::LOCALHOST);
}

#[test]
fn what_no_column_can_enforce_stops_the_schema() {
    #[derive(Model)]
    struct T {
        labels: Vec<Label>,
        twice: Option<Option<i32>>,
        #[column(varchar = 2, default = "long")]
        code: String,
        #[column(default = None)]
        count: i32,
    }
    let error = schema![T].unwrap_err().to_string();
    let problems: Vec<&str> = error.lines().collect();
    assert!(
        problems[0].starts_with("model `T`: field `labels`: a CHECK cannot look at each element"),
        "{error}"
    );
    assert!(
        problems[1].contains("`twice`") && problems[1].contains("Option of an Option"),
        "{error}"
    );
    assert_eq!(
        problems[2..],
        [
            "model `T`: the default of `code`: it is too long",
            "model `T`: the default of `count`: it is `None`, and the field is not an `Option`"
        ]
    );
}

#[test]
fn a_partly_filled_form_skips_the_rules_on_its_gaps() {
    #[derive(Model)]
    #[constraint(check = low < high, field = high)]
    #[constraint(check = high > 0)]
    struct Form {
        low: i32,
        high: i32,
        #[column(varchar = 1)]
        note: String,
    }
    let form = Form { low: 0, high: 0, note: "ab".into() };
    assert_eq!(names(form.validate()), ["22001", "form_high_check", "form_high_low_check"]);
    assert_eq!(names(form.validate_except(&["low", "note"])), ["form_high_check"]);
    let misspelt = form.validate_except(&["hihg", "high", "note"]).unwrap_err();
    assert_eq!(misspelt.to_string(), "Form has no field named \"hihg\".");
}

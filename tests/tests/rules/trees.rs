//! The passes over an expression, and the types in it.

use constraints::Model;
use constraints_core::catalog::{Definition, Fill};
use constraints_core::model::describe::Relation;
use constraints_core::report::wording;
use constraints_core::sql::expression::{Arithmetic, Binary, Unary};
use constraints_core::sql::{BaseType, ColumnType, Expression, Volatility, types};
use constraints_tests::Database;

#[derive(Model)]
#[constraint(check = size > 0 && note != "lower", name = "typed")]
#[constraint(check = size > 0 && sql("lower(note) <> 'size'"), name = "mixed")]
struct Parcel {
    size: i32,
    #[column(server_default = sql("md5(random()::text)"))]
    note: String,
    #[column(server_default = now() + days(1))]
    due: jiff::Timestamp,
    #[column(server_default = sql("clock_timestamp()"))]
    seen: jiff::Timestamp,
}

fn check(name: &str) -> Expression {
    match &Parcel::__description().rule_named(name).unwrap().constraint.definition {
        Definition::Check(predicate) => predicate.clone(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn only_users_sql_is_searched_for_names() {
    let (typed, mixed) = (check("typed"), check("mixed"));
    assert!(typed.mentions().is_empty() && typed.reads("note") && !typed.reads("lower"));
    assert_eq!(mixed.mentions(), ["lower", "note"].map(str::to_owned).into());
    let renamed = mixed.renamed(&[("size", "bulk"), ("note", "label"), ("lower", "x")].into());
    assert_eq!(renamed.released_sql(), r#""bulk" > 0 AND (lower("label") <> 'size')"#);
}

#[test]
fn a_rule_means_what_its_released_text_does_under_renames() {
    let (old, renames) = (check("typed").as_released(), [("size", "bulk")].into());
    assert!(old.same_meaning(&check("typed").renamed(&renames), &renames));
    assert!(!old.same_meaning(&check("typed"), &renames));
    assert!(!old.same_meaning(&check("mixed"), &[].into()));
}

#[test]
fn only_users_sql_is_volatile() {
    let Relation::Table(table) = &Parcel::__description().relation else { panic!("a view") };
    let defaults = table.columns.iter().filter_map(|column| match &column.fill {
        Some(Fill::Default(it)) => Some(it.volatility()),
        _ => None,
    });
    assert_eq!(
        Vec::from_iter(defaults),
        [Volatility::Volatile, Volatility::Stable, Volatility::Clock]
    );
}

#[test]
fn a_rule_is_worded_from_the_snapshot_alone() {
    let stored: Expression =
        serde_json::from_str(&serde_json::to_string(&check("typed")).unwrap()).unwrap();
    let named = |column: &str| {
        let field = <Parcel as constraints::Model>::__DECLARATION
            .fields
            .iter()
            .find(|it| it.column == column)?;
        Some(wording::Named {
            field: field.name,
            label: column.to_owned(),
            ty: field.facts.ty.base,
        })
    };
    let words = wording::demand(&stored, None, named).words;
    assert_eq!(words.unwrap(), r#"size must be greater than 0, and note must not be "lower""#);
}

#[test]
fn the_longest_rule_that_the_derive_takes_is_stored_and_written() {
    let integer = ColumnType::of(BaseType::INTEGER);
    let sum = (0..2500).fold(Expression::column("a"), |sum, _| {
        Binary::Arithmetic(Arithmetic::Add, integer).of(sum, Expression::column("b"))
    });
    let rule = Unary::IsSome.of(sum);
    let stored: Expression = serde_json::from_str(&serde_json::to_string(&rule).unwrap()).unwrap();
    assert!(stored == rule);
    assert_eq!(stored.released_sql(), format!(r#""a"{} IS NOT NULL"#, r#" + "b""#.repeat(2500)));
}

#[test]
fn a_damaged_tree_is_an_error() {
    let damaged = [
        "[]",
        "{}",
        r#"["not"]"#,
        r#"["not", {"column": "a"}, {"column": "b"}]"#,
        r#"["shrug", {"column": "a"}]"#,
        r#"{"column": "a", "old": "b"}"#,
        r#"{"integer": 1}"#,
        r#"{"postfix": [["not", null]]}"#,
        r#"{"postfix": [{"column": "a"}, {"column": "b"}]}"#,
    ];
    for text in damaged {
        assert!(serde_json::from_str::<Expression>(text).is_err(), "{text}");
    }
}

#[tokio::test]
async fn the_built_in_oids_are_the_servers() {
    let (_database, client) = Database::with("").await;
    for (name, _) in types::OIDS {
        let query = "SELECT oid, typarray FROM pg_type WHERE oid = to_regtype($1)";
        let (row, base) =
            (client.query_one(query, &[name]).await.unwrap(), BaseType::built_in(name));
        assert_eq!((base.oid(), base.array_oid()), (Some(row.get(0)), Some(row.get(1))), "{name}");
    }
    assert_eq!(
        [BaseType::built_in("tsvector"), BaseType::named(None, "text")].map(BaseType::oid),
        [None; 2]
    );
}

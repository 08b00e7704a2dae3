use constraints::{CustomConstraint, Model, RawSql, Site, Verdict, quote_literal, schema};

use crate::oracle::Oracle;

/// The digits add up to a multiple of this.
struct Checksum(u32);

impl CustomConstraint<Card> for Checksum {
    fn label(&self) -> String {
        "checksum".to_owned()
    }

    fn create_sql(&self, site: &Site) -> String {
        let check =
            format!("digit_sum(number) % {} = 0 AND number <> {}", self.0, quote_literal("it's"));
        format!(
            "ALTER TABLE {} ADD CONSTRAINT {} CHECK ({check});",
            site.table_sql(),
            site.name_sql()
        )
    }

    fn drop_sql(&self, site: &Site) -> String {
        format!("ALTER TABLE {} DROP CONSTRAINT {}", site.table_sql(), site.name_sql())
    }

    fn message(&self) -> String {
        "Check the digits.".to_owned()
    }

    fn fields(&self) -> &'static [&'static str] {
        &["number"]
    }

    fn validate(&self, card: &Card) -> Verdict {
        match card.number.chars().map(|digit| digit.to_digit(10)).sum::<Option<u32>>() {
            Some(sum) if sum % self.0 == 0 => Verdict::Holds,
            Some(_) => Verdict::Broken,
            None => Verdict::LeftToDatabase,
        }
    }
}

#[derive(Model)]
#[constraint(custom = Checksum(10), code = "checksum")]
struct Card {
    number: String,
    cents: i64,
}

const DIGIT_SUM: &str = "CREATE FUNCTION digit_sum(text) RETURNS bigint IMMUTABLE LANGUAGE sql
    RETURN (SELECT sum(digit::int) FROM string_to_table($1, NULL) AS digit) -- of decimal digits";

fn with_function(
    schema: constraints::Schema,
) -> Result<constraints::Schema, constraints::SchemaError> {
    schema.with(RawSql::new("digit_sum", DIGIT_SUM, "DROP FUNCTION digit_sum").before_tables())
}

#[tokio::test]
async fn a_custom_rule_is_like_a_built_in_one() {
    let oracle = Oracle::new(with_function(schema![Card].unwrap())).await;
    let card = |number: &str| Card { number: number.to_owned(), cents: 0 };
    assert_eq!(
        oracle.agrees("INSERT INTO card VALUES ('55', 0)", card("55").validate()).await,
        "ok"
    );
    assert_eq!(
        oracle.agrees("INSERT INTO card VALUES ('56', 0)", card("56").validate()).await,
        "23514"
    );
    let violations = card("56").validate().unwrap_err();
    assert_eq!(
        (violations.first().fields(), violations.first().code()),
        (&["number"][..], Some("checksum"))
    );
    assert_eq!(Card::message_for("card_checksum"), Some("Check the digits."));
    assert_eq!(
        (card("x").left_to_database(), card("56").validate_except(&["number"])),
        (vec!["card_checksum"], Ok(()))
    );
}

#[tokio::test]
async fn views_follow_what_they_read_and_have_their_models_types() {
    #[derive(Model)]
    #[model(view = "SELECT sum(cents) AS cents FROM card;")]
    struct Total {
        cents: Option<i64>,
    }
    #[derive(Model)]
    #[model(view = "SELECT cents / 100 AS units FROM total")]
    struct Rounded {
        units: Option<i32>,
    }
    let index =
        RawSql::new("by_cents", "CREATE INDEX by_cents ON card (cents)", "DROP INDEX by_cents");
    let oracle =
        Oracle::new(with_function(schema![Rounded, Total, Card].unwrap()).unwrap().with(index))
            .await;
    oracle.run("INSERT INTO card VALUES ('0', 150), ('0', 250)").await;
    assert_eq!(
        oracle.text("SELECT (units, pg_typeof(units), 'by_cents'::regclass) FROM rounded").await,
        "(4,integer,by_cents)"
    );
}

#[test]
fn raw_objects_need_names_of_their_own() {
    let error = with_function(with_function(schema![Card].unwrap()).unwrap()).unwrap_err();
    assert_eq!(
        error.to_string(),
        "two raw SQL objects are named `digit_sum`; give one another name"
    );
}

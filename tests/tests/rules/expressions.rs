//! What the differential test cannot show: that the verdict which both sides give is the intended one.

use chrono::{DateTime, NaiveDate, Utc};
use constraints::{Model, SqlType, schema};
use rust_decimal::Decimal;
use serde_json::{Value, json};

use crate::cases::rules;
use crate::oracle::{Oracle, names};

#[derive(SqlType)]
enum State {
    Open,
    PaidInFull,
}

const MOST: usize = 2;
const ROLES: &[&str] = &["admin", "member"];

fn day(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

fn moment(text: &str) -> DateTime<Utc> {
    text.parse().unwrap()
}

fn decimal(text: &str) -> Decimal {
    text.parse().unwrap()
}

rules! {
    a_check_fails_only_when_false { a: Option<i32>, b: i32 } a > 0 && b > 0 => r#""a" > 0 AND "b" > 0"#;
        [None, 1] "NULL, 1" => "ok",
        [None, 0] "NULL, 0" => "23514",

    a_literal_takes_the_narrow_type { a: i16 } a + 1 > 0 => r#""a" + 1::smallint > 0"#;
        [32766i16] "32766" => "ok",
        [i16::MAX] "32767" => "22003",

    integers_of_two_widths_widen { a: i16, b: i64 } a * b > 0 => r#""a" * "b" > 0"#;
        [i16::MAX, 100_000] "32767, 100000" => "ok",

    a_deciding_constant_hides_an_error_before_it { a: i32, b: i32 } a / b > 1 || true => "TRUE";
        [1, 0] "1, 0" => "ok",

    null_does_not_decide { guard: Option<bool>, a: i32 } guard && 1 / a > 0 => r#""guard" AND 1 / "a" > 0"#;
        [false, 0] "false, 0" => "23514",
        [None, 0] "NULL, 0" => "22012",

    the_least_integer_has_a_remainder_but_no_quotient { a: i32, b: i32 } a % b == 0 && a / b != 0 => r#""a" % "b" = 0 AND "a" / "b" <> 0"#;
        [i32::MIN, -1] "-2147483648, -1" => "22003",

    a_negative_operand_is_no_comment { a: i32 } a - -1 > -(-a) => r#""a" - -1 > -(-"a")"#;
        [0] "0" => "ok",

    float_literals_divide_as_floats { x: f64 } x > 1.0 / 2.0 => r#""x" > 0.5"#;
        [0.4] "0.4" => "23514",

    a_real_equals_its_literal { x: f32 } x == 0.1 => r#""x" = 0.1::real"#;
        [0.1f32] "0.1" => "ok",

    a_product_of_floats_can_underflow { x: f64 } x * x >= 0 => r#""x" * "x" >= 0"#;
        [1e-200] "1e-200" => "22003",
        [f64::NAN] "'NaN'" => "ok",

    a_cast_rounds_as_postgresql_does { x: f64 } x as i32 == 2 => r#""x"::integer = 2"#;
        [1.6] "1.6" => "ok",
        [2.5] "2.5" => "ok",
        [3e9] "3e9" => "22003",

    decimals_stay_exact_beyond_rust_decimal { a: Decimal } a * a * a + 0.1 - a * a * a == 0.1 => r#""a" * "a" * "a" + 0.1 - "a" * "a" * "a" = 0.1"#;
        [Decimal::MAX] "79228162514264337593543950335" => "ok",

    division_takes_the_servers_scale { a: Decimal } a / 3 == 0.33333333333333333333 => r#""a" / 3 = 0.33333333333333333333"#;
        [decimal("1")] "1" => "ok",
        [decimal("1.0000000000000000000000")] "1.0000000000000000000000" => "23514",

    constants_are_written_as_their_values { name: String } name.chars().count() <= MOST * 2 => r#"char_length("name") <= 4"#;
        ["😀😀😀😀"] "'😀😀😀😀'" => "ok",
        ["abcde"] "'abcde'" => "23514",

    a_range_is_between { n: i32 } !(1..=5).contains(&n) => r#""n" NOT BETWEEN 1 AND 5"#;
        [5] "5" => "23514",
        [6] "6" => "ok",

    a_list_is_in { role: String } ["a", "it's"].contains(&role) => r#""role" IN ('a', 'it''s')"#;
        ["it's"] "'it''s'" => "ok",
        ["A"] "'A'" => "23514",

    a_range_among_alternatives_stays_a_range { n: i32 } matches!(n, 1 | 100..) => r#""n" = 1 OR "n" >= 100"#;
        [101] "101" => "ok",

    a_range_of_text_is_bytewise { a: String } ("A"..="Z").contains(&a) => r#""a" >= 'A' COLLATE "C" AND "a" <= 'Z' COLLATE "C""#;
        ["b"] "'b'" => "23514",

    rusts_conversions_change_nothing { a: Option<String> } matches!(a.as_str(), "x" | "y") && a.as_deref() != Some("y".to_string())
        => r#""a" IN ('x', 'y') AND "a" IS DISTINCT FROM 'y'"#;
        ["y".to_owned()] "'y'" => "23514",

    looking_for_none_in_a_list_is_never_unknown { a: Option<i32>, b: Option<i32> } ![a, b].contains(&None) => r#"NOT ("a" IS NULL OR "b" IS NULL)"#;
        [1, None] "1, NULL" => "23514",
        [1, 2] "1, 2" => "ok",

    an_option_from_a_branch_is_compared_as_in_rust { f: bool, c: Option<i32> } c == if f { Some(1) } else { Option::None }
        => r#""c" IS NOT DISTINCT FROM CASE WHEN "f" THEN 1 ELSE NULL::integer END"#;
        [false, 1] "false, 1" => "23514",
        [false, None] "false, NULL" => "ok",

    a_match_on_options_needs_no_last_resort { state: State, n: Option<i32> }
        match (state, n) { (State::Open, Some(n)) => n > 0, (State::Open, None) => false, (State::PaidInFull, _) => true }
        => r#"CASE WHEN "state" = 'open' AND "n" IS NOT NULL THEN "n" > 0 WHEN "state" = 'open' AND "n" IS NULL THEN FALSE WHEN "state" = 'paid_in_full' THEN TRUE ELSE NULL::boolean END"#;
        [State::Open, None] "'open', NULL" => "23514",
        [State::PaidInFull, 0] "'paid_in_full', 0" => "ok",

    lets_can_be_chained { a: Option<i32>, b: Option<i32> } if let Some(x) = a && let Some(y) = b { x < y } else { false }
        => r#"CASE WHEN "a" IS NOT NULL AND "b" IS NOT NULL THEN "a" < "b" ELSE FALSE END"#;
        [1, None] "1, NULL" => "23514",
        [1, 2] "1, 2" => "ok",

    a_constant_list_is_any { role: String } ROLES.contains(&role) => r#""role" = ANY (ARRAY['admin', 'member']::text[])"#;
        ["guest"] "'guest'" => "23514",
        ["member"] "'member'" => "ok",

    some_is_never_unknown { n: Option<i32> } n == Some(1) => r#""n" IS NOT DISTINCT FROM 1"#;
        [None] "NULL" => "23514",
        [1] "1" => "ok",

    a_match_is_one_case { state: State, n: i32 } match state { State::Open => n == 0, State::PaidInFull => n > 0 }
        => r#"CASE WHEN "state" = 'open' THEN "n" = 0 WHEN "state" = 'paid_in_full' THEN "n" > 0 ELSE NULL::boolean END"#;
        [State::Open, 1] "'open', 1" => "23514",
        [State::PaidInFull, 1] "'paid_in_full', 1" => "ok",

    if_let_names_the_value { n: Option<i32> } if let Some(given) = n { given > 0 } else { false }
        => r#"CASE WHEN "n" IS NOT NULL THEN "n" > 0 ELSE FALSE END"#;
        [None] "NULL" => "23514",
        [1] "1" => "ok",

    text_orders_by_bytes { a: String } a < "a" => r#""a" < 'a' COLLATE "C""#;
        ["B"] "'B'" => "ok",

    a_suffix_has_no_wildcards { a: String } a.ends_with("_%") => r#"right("a", 2) = '_%'"#;
        ["ab"] "'ab'" => "23514",
        ["a_%"] "'a_%'" => "ok",

    a_control_character_survives_quoting { a: String } a != "\u{1a}" => r#""a" <> E'\u001A'"#;
        ["z"] "'z'" => "ok",
        ["\u{1a}"] "chr(26)" => "23514",

    a_pattern_has_ascii_classes_and_a_strict_end { a: String } a.is_match(r"^\d{2}\.[a-z]+$") => r#""a" ~ '^[0-9]{2}[.][a-z]+$'"#;
        ["12.a"] "'12.a'" => "ok",
        ["1٣.a"] "'1٣.a'" => "23514",
        ["12.a\n"] "E'12.a\\n'" => "23514",

    a_bounded_pattern_holds_to_its_lengths { a: String } a.is_match(r"^(?:[a-z][0-9]{62,63})?$") => r#""a" ~ '^(?:[a-z][0-9]{62,63})?$'"#;
        [""] "''" => "ok",
        [format!("a{:061}", 0)] "'a' || repeat('0', 61)" => "23514",
        [format!("a{:063}", 0)] "'a' || repeat('0', 63)" => "ok",
        [format!("a{:062}a", 0)] "'a' || repeat('0', 62) || 'a'" => "23514",
        [format!("a{:064}", 0)] "'a' || repeat('0', 64)" => "23514",

    a_pattern_of_64_places_reads_the_last { a: String } a.is_match(r"^[0-9a-f]{64}$") => r#""a" ~ '^[0-9a-f]{64}$'"#;
        ["f".repeat(64)] "repeat('f', 64)" => "ok",
        ["f".repeat(63) + "g"] "repeat('f', 63) || 'g'" => "23514",

    dates_differ_by_days { a: NaiveDate } a - date("2024-02-28") <= days(2) => r#""a" - '2024-02-28'::date <= 2"#;
        [day("2024-03-01")] "'2024-03-01'" => "ok",
        [day("2024-03-02")] "'2024-03-02'" => "23514",

    an_offset_in_a_constant_counts { a: DateTime<Utc> } a - timestamp("2024-01-01T02:00:00+02:00") <= minutes(90)
        => r#""a" - '2024-01-01 00:00:00+00'::timestamptz <= '90 minutes'::interval"#;
        [moment("2024-01-01T01:30:00Z")] "'2024-01-01 01:30Z'" => "ok",
        [moment("2024-01-01T01:30:01Z")] "'2024-01-01 01:30:01Z'" => "23514",

    a_uuid_constant_is_its_text { id: uuid::Uuid } id != uuid("00000000-0000-0000-0000-0000000000FF")
        => r#""id" <> '00000000-0000-0000-0000-0000000000ff'::uuid"#;
        [uuid::Uuid::from_u128(255)] "'000000000000000000000000000000ff'" => "23514",

    an_empty_array_has_a_length { tags: Vec<i32> } !tags.is_empty() => r#"cardinality("tags") > 0"#;
        [Vec::new()] "'{}'" => "23514",

    json_null_is_a_value { doc: Value } doc.get("k").is_some() => r#""doc" -> 'k' IS NOT NULL"#;
        [json!({ "k": null })] r#"'{"k": null}'"# => "ok",
        [json!(["k"])] r#"'["k"]'"# => "23514",
}

#[derive(Model)]
#[constraint(check = sql("n % 2 = 0 -- even"), name = "raw")]
#[constraint(check = name.to_lowercase() == name, name = "lower")]
#[constraint(check = id != n && n > 0, name = "assigned")]
struct Partly {
    #[column(primary_key, identity)]
    id: i32,
    n: i32,
    name: String,
}

#[tokio::test]
async fn what_only_the_server_knows_is_left_to_it() {
    let row = |n, name: &str| Partly { id: 0, n, name: name.to_owned() };
    assert_eq!(
        (row(1, "É").validate(), row(1, "É").left_to_database()),
        (Ok(()), vec!["assigned", "lower", "raw"])
    );
    // A part that is false decides the rule, whatever the server assigns.
    assert_eq!(names(row(0, "E").validate()), ["assigned", "lower"]);
    assert_eq!(row(0, "E").left_to_database(), ["raw"]);
    assert_eq!(row(1, "e").left_to_database_on_change(&row(1, "e")), ["raw"]);

    let oracle = Oracle::new(schema![Partly]).await;
    assert_eq!(
        oracle.refusal("INSERT INTO partly VALUES (9, 1, 'a')").await.constraint(),
        Some("raw")
    );
}

#[test]
fn a_constant_that_fails_stops_the_schema() {
    const NONE: i32 = 0;
    #[derive(Model)]
    #[constraint(check = flag || n > 1 / NONE)]
    #[constraint(check = if NONE == 0 { true } else { n > 2 / NONE })]
    struct T {
        flag: bool,
        n: i32,
    }
    assert_eq!(
        schema![T].unwrap_err().to_string(),
        "model `T`: the rule on `flag` and `n`: a constant in it divides by zero"
    );
}

#[test]
fn a_rule_that_can_refuse_nothing_stops_the_schema() {
    #[derive(Model)]
    #[constraint(check = n > if MOST > 5 { Some(1) } else { None })]
    struct T {
        n: i32,
    }
    assert!(
        schema![T].unwrap_err().to_string().ends_with("unknown for every row, so it refuses none")
    );
}

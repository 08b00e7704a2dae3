//! A partial index serves its condition as people write it, and still gives the exact verdict.

use constraints::{Model, schema};
use constraints_core::dialect::postgres::expression::{index_condition, is_outdated, sql};
use constraints_core::sql::expression::{Arithmetic, Binary, Comparison, Leaf, Ternary, Unary};
use constraints_core::sql::{BaseType, ColumnType, Expression};
use constraints_tests::Database;
use fastrand::Rng;

use crate::oracle::Oracle;

/// For each rule's condition, the ways in which a query and an ON CONFLICT may write it.
macro_rules! serves {
    ($($test:ident: $condition:expr => $written:expr;)*) => {$(
        #[tokio::test]
        async fn $test() {
            #[derive(Model)]
            #[constraint(unique(slug, condition = $condition), name = "partial_key")]
            #[constraint(exclude(overlaps(first..=first), condition = $condition), name = "partial_excl")]
            struct Team {
                slug: String,
                first: i32,
                role: Option<String>,
                active: Option<bool>,
                a: Option<i32>,
                b: Option<i32>,
            }
            assert_served(&Oracle::new(schema![Team]).await, &$written).await;
        }
    )*};
}

async fn assert_served(oracle: &Oracle, written: &[&str]) {
    oracle.run("SET enable_seqscan = off").await;
    for condition in written {
        let insert = format!(
            "INSERT INTO team VALUES ('a', 1) ON CONFLICT (slug) WHERE {condition} DO NOTHING"
        );
        oracle.client.batch_execute(&format!("EXPLAIN {insert}")).await.expect(condition);
        for (search, index) in
            [("slug = 'a'", "partial_key"), ("int4range(first, first, '[]') @> 1", "partial_excl")]
        {
            let query = format!("EXPLAIN SELECT * FROM team WHERE {search} AND ({condition})");
            let plan = oracle.client.query(&query, &[]).await.unwrap();
            let plan: String = plan.iter().map(|row| row.get::<_, &str>(0)).collect();
            assert!(plan.contains(index), "{query}\n{plan}\n{}", oracle.schema.create_sql());
        }
    }
}

serves! {
    raw_sql: sql("a IS NULL") => ["a IS NULL"];
    raw_sql_with_a_comment: sql("a IS NULL -- live") => ["a IS NULL"];
    negated_raw_sql: !sql("a > 1 OR b > 1") => ["NOT (a > 1 OR b > 1)", "a <= 1 AND b <= 1"];
    raw_sql_beside_a_field: active && sql("a > 1") => ["active AND a > 1", "a = 5 AND active"];
    raw_sql_or_a_field: active || sql("a > 1") => ["active OR a > 1", "active", "a > 1"];
    equal_to_some: role == Some("admin") => ["role = 'admin'", "'admin' = role"];
    some_on_the_left: Some(true) == active => ["active", "active = true"];
    equal_to_some_field: a == Some(first) => ["a = first", "a IS NOT DISTINCT FROM first"];
    unequal_to_some: role != Some("admin")
        => ["role <> 'admin'", "role IS DISTINCT FROM 'admin'", "role IS NULL OR role <> 'admin'", "role = 'guest'"];
    negated_equality: !(role == Some("admin")) => ["NOT (role = 'admin')", "role IS NULL"];
    negated_inequality: !(role != Some("admin") || a.is_none()) => ["role = 'admin' AND a IS NOT NULL"];
    one_of_several: role == Some("a") || role == Some("b") => ["role IN ('a', 'b')", "role = 'b'"];
    a_pattern_with_some: matches!(role, Some("a" | "b")) => ["role IN ('a', 'b')"];
    arithmetic: a + b > 5 => ["a + b > 5"];
    negated_arithmetic: !(a - b > 5) => ["a - b <= 5", "NOT (a - b > 5)"];
    arithmetic_after_a_field: active && a / b > 1 => ["active AND a / b > 1", "a / b > 1 AND active"];
    arithmetic_after_some: role == Some("a") && a / b > 1 => ["role = 'a' AND a / b > 1"];
    arithmetic_in_an_alternative: (role == Some("a") && a / b > 1) || active
        => ["(role = 'a' AND a / b > 1) OR active", "active"];
}

#[tokio::test]
async fn validation_raises_what_the_index_does() {
    #[derive(Model)]
    #[constraint(unique(id, condition = active && 6 / n > 1))]
    #[constraint(exclude(id, condition = (role == Some(1) && 6 / (n - 1) > 1) || role == Some(2)))]
    struct Share {
        id: i32,
        active: Option<bool>,
        role: Option<i32>,
        n: i32,
    }

    let oracle = Oracle::new(schema![Share]).await;
    let cases = [
        (None, None, 0, "22012"),
        (Some(false), None, 0, "ok"),
        (None, None, 1, "ok"),
        (None, Some(1), 1, "22012"),
    ];
    for (id, (active, role, n, verdict)) in (0..).zip(cases) {
        let [shown_active, shown_role] =
            [active.map(|it: bool| it.to_string()), role.map(|it: i32| it.to_string())]
                .map(|it| it.unwrap_or("NULL".to_owned()));
        let insert = format!("INSERT INTO share VALUES ({id}, {shown_active}, {shown_role}, {n})");
        assert_eq!(oracle.agrees(&insert, Share { id, active, role, n }.validate()).await, verdict);
    }
}

#[tokio::test]
async fn the_librarys_statements_use_an_index_of_either_spelling() {
    let (_database, client) = Database::with(VERDICTS).await;
    let integer = ColumnType::of(BaseType::INTEGER);
    let differs = Binary::IsDistinctFrom(integer)
        .of(Expression::column("a"), Expression::literal(integer, 1));
    for condition in [Expression::raw("a IS NULL"), Unary::Not.of(differs.clone()), differs] {
        let new = Unary::Filter.of(condition);
        for stored in [new.released_sql(), sql(&new)] {
            let upsert = format!(
                "CREATE UNIQUE INDEX i ON t (k) WHERE {stored};
                 INSERT INTO t VALUES (1) ON CONFLICT (k) WHERE {} DO NOTHING;
                 DROP INDEX i; TRUNCATE t",
                index_condition(&new),
            );
            client.batch_execute(&upsert).await.expect(&upsert);
        }
    }
}

/// Few atoms, so that the operands of an OR often share one.
fn condition(rng: &mut Rng, depth: u32) -> Expression {
    let [integer, boolean] = [BaseType::INTEGER, BaseType::BOOLEAN].map(ColumnType::of);
    let (number, column) = (|n: i32| Expression::literal(integer, n), Expression::column);
    let computed = |how, left, right| Binary::Arithmetic(how, integer).of(left, right);
    let positive = |it| Binary::Compare(Comparison::Greater, integer).of(it, number(0));
    let kind = if depth == 0 { rng.u32(..18) / 2 } else { rng.u32(7..19) };
    let mut inner = || condition(rng, depth - 1);
    match kind {
        0 => column("p"),
        1 => Unary::IsSome.of(column("a")),
        2 => Unary::Not.of(Binary::IsDistinctFrom(integer).of(column("a"), number(1))),
        3 => Binary::IsDistinctFrom(integer).of(column("a"), column("b")),
        4 => Ternary::Between(integer).of([column("a"), number(1), number(2)]),
        5 => Binary::IsDistinctFrom(boolean).of(column("p"), Expression::boolean(true)),
        6 => positive(computed(Arithmetic::Divide, number(1), column("a"))),
        7 => positive(computed(Arithmetic::Divide, number(1), column("b"))),
        8 => positive(computed(Arithmetic::Add, number(i32::MAX), column("b"))),
        9..=11 => Expression::and([inner(), inner()]),
        12 | 13 => Expression::or([inner(), inner()]),
        14 => {
            let shared = inner();
            Expression::or([
                Expression::and([inner(), shared.clone()]),
                Expression::and([inner(), shared]),
            ])
        }
        15 | 16 => Unary::Not.of(inner()),
        _ => match (inner(), rng.u32(..5)) {
            (it, 0) => Expression::or([it, Leaf::Null(boolean).into()]),
            (it, 1) => Expression::or([Expression::boolean(false), it]),
            (it, 2) => Binary::IsDistinctFrom(boolean).of(it, Expression::boolean(true)),
            (it, n) => {
                Binary::Compare(Comparison::Equal, boolean).of(it, Expression::boolean(n == 3))
            }
        },
    }
}

/// For each row: the SQLSTATE of inserting it twice under the condition.
const VERDICTS: &str = "
CREATE TEMPORARY TABLE t (k integer, p boolean, a integer, b integer);
CREATE FUNCTION verdicts(condition text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE r record; found text := '';
BEGIN
    EXECUTE 'CREATE UNIQUE INDEX i ON t (k) WHERE ' || condition;
    FOR r IN SELECT * FROM unnest('{t,f,NULL}'::boolean[]) p, unnest('{0,1,3,NULL}'::integer[]) a,
        unnest('{0,1,NULL}'::integer[]) b ORDER BY p, a, b LOOP
        BEGIN
            INSERT INTO t VALUES (1, r.p, r.a, r.b), (1, r.p, r.a, r.b);
            RAISE SQLSTATE 'OUT00';
        EXCEPTION WHEN OTHERS THEN found := found || ' ' || SQLSTATE;
        END;
    END LOOP;
    DROP INDEX i;
    TRUNCATE t;
    RETURN found;
END $$";

#[tokio::test]
async fn a_respelled_condition_holds_the_same_rows_and_raises_the_same_errors() {
    let (_database, client) = Database::with(VERDICTS).await;
    let (mut rng, mut respelled) = (Rng::with_seed(1), 0);
    for round in 0..600 {
        let new = Unary::Filter.of(condition(&mut rng, 1 + round % 3));
        let old = new.as_released();
        assert!(!is_outdated(&new, &new));
        if is_outdated(&old, &new) {
            let (old, new) = (sql(&old), sql(&new));
            let row =
                client.query_one("SELECT verdicts($1), verdicts($2)", &[&old, &new]).await.unwrap();
            assert_eq!(row.get::<_, &str>(0), row.get::<_, &str>(1), "\n{old}\n{new}");
            respelled += 1;
        }
    }
    assert!(respelled > 400, "only {respelled} were respelled");
}

use chrono::{NaiveDate, NaiveTime};
use constraints::{Model, schema};

use crate::oracle::{Oracle, names};

/// Inserts the rows in order, checks each against `validate_batch`, and gives the verdicts.
async fn in_order<M: Model>(rows: Vec<(M, &str)>) -> Vec<String> {
    let oracle = Oracle::new(schema![M]).await;
    let (rows, values): (Vec<M>, Vec<&str>) = rows.into_iter().unzip();
    let batch = M::validate_batch(&rows).err();
    let mut verdicts = Vec::new();
    for (index, values) in values.into_iter().enumerate() {
        let own = batch.as_ref().and_then(|batch| batch.get(index)).cloned().map_or(Ok(()), Err);
        verdicts
            .push(oracle.agrees(&format!("INSERT INTO {} VALUES ({values})", M::TABLE), own).await);
    }
    verdicts
}

#[tokio::test]
async fn a_refused_row_takes_no_key() {
    #[derive(Model)]
    #[constraint(check = seat > 0, unique(seat, condition = live), message = "Pick a free seat.")]
    struct Ticket {
        #[column(primary_key)]
        id: i32,
        seat: i32,
        live: Option<bool>,
    }
    let row = |id, seat, live| Ticket { id, seat, live };
    let rows = vec![
        (row(1, 0, Some(true)), "1, 0, true"),
        (row(1, 1, Some(true)), "1, 1, true"),
        (row(1, 2, Some(true)), "1, 2, true"),
        (row(2, 2, Some(true)), "2, 2, true"),
        (row(3, 2, None), "3, 2, NULL"),
        (row(4, 2, Some(true)), "4, 2, true"),
        (row(1, 2, Some(true)), "1, 2, true"),
    ];
    assert_eq!(in_order(rows).await, ["23514", "ok", "23505", "ok", "ok", "23505", "23505"]);
    assert_eq!(Ticket::message_for("ticket_seat_check"), Ticket::message_for("ticket_seat_key"));
}

#[tokio::test]
async fn keys_compare_as_the_server_compares_them() {
    #[derive(Model)]
    #[constraint(unique(x, amount, nulls_not_distinct, include(note)))]
    struct Reading {
        x: Option<f64>,
        amount: rust_decimal::Decimal,
        note: i32,
    }
    let row = |x, amount: &str, note| Reading { x, amount: amount.parse().unwrap(), note };
    let rows = vec![
        (row(Some(0.0), "1.0", 1), "0, 1.0, 1"),
        (row(Some(-0.0), "1.00", 2), "'-0', 1.00, 2"),
        (row(Some(f64::NAN), "1", 3), "'NaN', 1, 3"),
        (row(Some(-f64::NAN), "1", 4), "'NaN', 1, 4"),
        (row(None, "1", 5), "NULL, 1, 5"),
        (row(None, "1", 6), "NULL, 1, 6"),
    ];
    assert_eq!(in_order(rows).await, ["ok", "23505", "ok", "23505", "ok", "23505"]);
}

#[tokio::test]
async fn a_repeat_is_caught_even_where_case_is_left_to_the_locale() {
    #[derive(Model)]
    #[constraint(unique(email.to_lowercase()))]
    struct Person {
        email: String,
    }
    let row = |email: &str| Person { email: email.to_owned() };
    let rows = vec![(row("josé"), "'josé'"), (row("jose"), "'jose'"), (row("JOSé"), "'JOSé'")];
    assert_eq!(in_order(rows).await, ["ok", "ok", "23505"]);
    assert_eq!(Person::validate_batch(&[row("josé"), row("josÉ")]), Ok(()));
    assert_eq!(row("josÉ").left_to_database(), ["person_email_key"]);
}

#[test]
fn identity_keys_never_conflict_in_a_batch() {
    #[derive(Model)]
    struct Note {
        #[column(primary_key, identity)]
        id: i64,
    }
    assert_eq!(Note::validate_batch(&[Note { id: 0 }, Note { id: 0 }]), Ok(()));
    assert_eq!(Note::validate_batch(&[]), Ok(()));
    assert!(Note { id: 0 }.left_to_database().is_empty());
}

#[derive(Model)]
#[constraint(exclude(room, overlaps(first..=last)), message = "Taken.")]
struct Lease {
    room: i32,
    first: Option<NaiveDate>,
    last: Option<NaiveDate>,
}

#[tokio::test]
async fn an_inclusive_span_holds_its_last_day_and_none_is_open() {
    let row = |room, first: Option<u32>, last: Option<u32>| {
        let [first, last] = [first, last].map(|day| NaiveDate::from_ymd_opt(2030, 1, day?));
        Lease { room, first, last }
    };
    let rows = vec![
        (row(1, Some(5), Some(5)), "1, '2030-01-05', '2030-01-05'"),
        (row(1, None, Some(5)), "1, NULL, '2030-01-05'"),
        (row(1, Some(6), None), "1, '2030-01-06', NULL"),
        (row(1, Some(30), Some(31)), "1, '2030-01-30', '2030-01-31'"),
        (row(2, None, None), "2, NULL, NULL"),
        (row(3, Some(2), Some(1)), "3, '2030-01-02', '2030-01-01'"),
    ];
    assert_eq!(in_order(rows).await, ["ok", "23P01", "ok", "23P01", "ok", "22000"]);
    assert_eq!(
        row(3, Some(2), Some(1)).validate().unwrap_err().to_string(),
        "The end must not be before the start."
    );
}

#[tokio::test]
async fn a_span_alone_needs_no_extension() {
    #[derive(Model)]
    #[constraint(exclude(overlaps(opens..closes)))]
    struct Shift {
        opens: NaiveTime,
        closes: NaiveTime,
    }
    assert!(!schema![Shift].unwrap().create_sql().contains("btree_gist"));
    let row = |opens, closes| {
        let [opens, closes] =
            [opens, closes].map(|hour| NaiveTime::from_hms_opt(hour, 0, 0).unwrap());
        Shift { opens, closes }
    };
    let rows = vec![
        (row(8, 12), "'8:00', '12:00'"),
        (row(12, 16), "'12:00', '16:00'"),
        (row(9, 9), "'9:00', '9:00'"),
        (row(11, 13), "'11:00', '13:00'"),
    ];
    assert_eq!(in_order(rows).await, ["ok", "ok", "ok", "23P01"]);
}

#[tokio::test]
async fn a_deferred_rule_is_explained_at_commit() {
    #[derive(Model)]
    #[constraint(unique(position, deferred), message = "One to a place.")]
    #[constraint(exclude(lane, deferred), message = "One to a lane.")]
    struct Runner {
        position: i32,
        lane: i32,
    }
    let oracle = Oracle::new(schema![Runner]).await;
    oracle.run("INSERT INTO runner VALUES (1, 1), (2, 2); UPDATE runner SET position = 3 - position, lane = 3 - lane").await;
    for (row, message) in [("(1, 9)", "One to a place."), ("(9, 1)", "One to a lane.")] {
        oracle.run(&format!("BEGIN; INSERT INTO runner VALUES {row}")).await;
        assert_eq!(oracle.refusal("COMMIT").await.message(), message);
    }
}

#[tokio::test]
async fn a_key_too_large_for_its_index_is_not_called_taken() {
    #[derive(Model)]
    struct Page {
        #[constraint(unique)]
        url: String,
    }
    let mut rng = fastrand::Rng::with_seed(1);
    let page = Page { url: (0..4000).map(|_| rng.alphanumeric()).collect() };
    assert_eq!((names(page.validate()), page.left_to_database()), (vec![], vec!["page_url_key"]));
    let violation = Oracle::new(schema![Page])
        .await
        .refusal(&format!("INSERT INTO page VALUES ('{}')", page.url))
        .await;
    assert_eq!(
        (violation.sqlstate(), violation.message(), violation.fields()),
        ("54000", "This value is too long.", &["url"][..])
    );
}

#[test]
fn included_columns_count_toward_an_entrys_size() {
    #[derive(Model)]
    #[constraint(unique(id, include(body)))]
    struct Post {
        id: i32,
        body: String,
    }
    assert_eq!(Post { id: 1, body: "x".repeat(3000) }.left_to_database(), ["post_id_key"]);
    assert!(Post { id: 1, body: "x".into() }.left_to_database().is_empty());
}

/// Large enough to be screened in many buckets, and checked against the plainest possible loop.
#[test]
fn a_large_batch_finds_exactly_the_conflicts() {
    #[derive(Model)]
    #[constraint(unique(code), exclude(room, overlaps(start..end)))]
    struct Slot {
        code: i32,
        room: i32,
        start: i64,
        end: i64,
    }
    let mut rng = fastrand::Rng::with_seed(2);
    let slot = |_| {
        let start = rng.i64(0..100_000);
        Slot {
            code: rng.i32(0..200_000),
            room: rng.i32(0..200),
            start,
            end: start + rng.i64(0..300),
        }
    };
    let rows: Vec<Slot> = (0..20_000).map(slot).collect();

    let (mut codes, mut rooms, mut expected) =
        (std::collections::HashSet::new(), vec![Vec::<&Slot>::new(); 200], Vec::new());
    for (index, row) in rows.iter().enumerate() {
        let overlaps = |other: &&Slot| row.start.max(other.start) < row.end.min(other.end);
        if codes.contains(&row.code) || rooms[row.room as usize].iter().any(overlaps) {
            expected.push(index);
        } else {
            codes.insert(row.code);
            rooms[row.room as usize].push(row);
        }
    }
    assert!(expected.len() > 1000);
    assert_eq!(
        Slot::validate_batch(&rows).unwrap_err().iter().map(|(index, _)| index).collect::<Vec<_>>(),
        expected
    );
}

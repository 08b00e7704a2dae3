use chrono::{DateTime, Utc};
use constraints::{Input, Message, Model, Param, Violation, Violations, schema};
use serde_json::json;

use crate::oracle::Oracle;

#[derive(Model)]
#[constraint(check = starts_at < ends_at)]
#[constraint(check = ends_at - starts_at >= minutes(15), name = "shortest")]
#[constraint(check = ends_at - starts_at <= hours(8), name = "longest")]
#[constraint(exclude(room, overlaps(starts_at..ends_at)))]
struct Booking {
    #[constraint(check = room > 0)]
    room: i32,
    #[constraint(check = title.chars().count() >= 3, name = "a")]
    #[constraint(check = !title.trim().is_empty(), name = "b")]
    title: String,
    starts_at: DateTime<Utc>,
    ends_at: DateTime<Utc>,
}

fn booking(start: i64, end: i64) -> Booking {
    let [starts_at, ends_at] =
        [start, end].map(|hour| DateTime::from_timestamp(hour * 3600, 0).unwrap());
    Booking { room: 1, title: "Review".into(), starts_at, ends_at }
}

fn shown(violations: &Violations) -> Vec<String> {
    let line = |it: &Violation| format!("{}: {it}", it.paths().collect::<Vec<_>>().join("+"));
    violations.for_form().iter().map(line).collect()
}

#[test]
fn swapped_dates_are_one_mistake() {
    let refused = booking(10, 9).validate().unwrap_err();
    assert_eq!(refused.len(), 3);
    assert_eq!(shown(&refused), ["ends_at: Start time must be before end time."]);
    assert_eq!(refused.for_form().for_form(), refused.for_form());
}

#[test]
fn separate_mistakes_each_have_a_message() {
    let refused = Booking { room: 0, title: " ".into(), ..booking(1, 23) }.validate().unwrap_err();
    let expected = [
        "title: Title must not be blank.",
        "room: Room must be greater than 0.",
        "ends_at: End time must be at most 8 hours after start time.",
    ];
    assert_eq!(shown(&refused), expected);
}

#[test]
fn a_backward_span_alone_stands_under_its_end() {
    #[derive(Model)]
    #[constraint(exclude(room, overlaps(first..last)), field = room)]
    struct Block {
        last: i32,
        first: i32,
        room: i32,
    }

    let refused = Block { room: 1, first: 9, last: 3 }.validate().unwrap_err();
    assert_eq!(shown(&refused), ["last: The end must not be before the start."]);
}

#[test]
fn each_path_is_a_form_of_its_own() {
    let own = |message: &str, path| Violation::new(message).on_field("quantity").at(path);
    let mut refused = Violations::from(own("Too many.", "lines[1]"));
    [
        own("Too few.", "lines[0]"),
        own("Odd.", "lines[1]"),
        Violation::new("Closed."),
        Violation::new("Closed."),
    ]
    .into_iter()
    .for_each(|it| refused.push(it));
    assert_eq!(
        shown(&refused),
        ["lines[1].quantity: Too many.", "lines[0].quantity: Too few.", ": Closed."]
    );
}

#[test]
fn the_json_of_a_form_has_kinds_and_no_names() {
    let refused = booking(1, 23).validate().unwrap_err();
    let expected = json!({
        "message": "End time must be at most 8 hours after start time.", "code": null,
        "kind": "gap_at_most", "fields": ["ends_at"],
        "params": { "subject": { "field": "ends_at" }, "max": 8, "unit": "hour", "other": { "field": "starts_at" } },
    });
    assert_eq!(
        json!(refused.for_form()),
        json!({ "fields": { "ends_at": [expected] }, "row": [] })
    );

    let message = Message::for_constraint("booking", "longest").text("Too long.").field("length");
    let schema = schema![Booking].unwrap().override_message(message).unwrap();
    assert_eq!(shown(&schema.reword(&refused)), ["length: Too long."]);
    assert!(!json!(schema.reword(&refused.for_form())).to_string().contains("longest"));
}

#[tokio::test]
async fn what_the_server_refuses_has_the_same_kind_and_place() {
    let oracle = Oracle::new(schema![Booking]).await;
    let insert = |end| {
        format!(
            "INSERT INTO booking VALUES (1, 'Review', '1970-01-01 01:00Z', '1970-01-01 {end}:00Z')"
        )
    };
    assert_eq!(&oracle.refusal(&insert(23)).await, booking(1, 23).validate().unwrap_err().first());
    oracle.run(&insert(2)).await;
    let overlap = oracle.refusal(&insert(3)).await;
    assert_eq!(overlap.kind(), "overlap");
    assert_eq!(shown(&overlap.into()), ["starts_at: This booking overlaps another."]);
}

#[test]
fn an_input_has_its_own_names_on_the_form_and_in_the_parameters() {
    #[derive(Model)]
    #[constraint(check = first_seat < last_seat)]
    #[constraint(exclude(row, overlaps(first_seat..last_seat)))]
    struct Block {
        row: i32,
        first_seat: i32,
        last_seat: i32,
    }

    #[derive(serde::Deserialize, Input)]
    #[input(creates = Block)]
    #[serde(rename_all = "camelCase")]
    struct Request {
        row: i32,
        first_seat: i32,
        last_seat: i32,
    }

    let refused = Request { row: 1, first_seat: 9, last_seat: 3 }.validate().unwrap_err();
    assert_eq!(shown(&refused), ["lastSeat: First seat must be less than last seat."]);
    let expected = [("subject", Param::Field("firstSeat")), ("max", Param::Field("lastSeat"))];
    assert_eq!(refused.for_form().first().params(), expected);
}

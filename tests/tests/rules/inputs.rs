//! Validating inputs: the model's rules, their own, serde's names and paths.

use constraints::prelude::*;
use constraints::{Fields, Violation, Violations};
use serde::{Deserialize, Serialize};
use serde_json::json;

#[derive(SqlType, Deserialize, Clone)]
#[constraint(check = self.contains('@'), message = "That is no address.")]
struct Email(String);

#[derive(Fields)]
#[constraint(check = starts < ends, message = "End later.")]
struct Stay {
    starts: i32,
    ends: i32,
}

#[derive(Model)]
#[constraint(check = stay.ends - stay.starts <= nights, message = "Too long.")]
struct Guest {
    #[column(primary_key, identity)]
    id: i64,
    email: Email,
    #[column(varchar = 5)]
    #[constraint(check = !display_name.is_empty(), code = "blank")]
    display_name: String,
    #[constraint(check = phone.is_some() || nights < 3, message = "Give a phone.")]
    phone: Option<String>,
    #[column(server_default = 1)]
    #[constraint(check = nights > 0)]
    nights: i32,
    #[column(generated = nights * 100)]
    #[constraint(check = price < 5000, message = "Too dear.")]
    price: i32,
    #[column(flatten)]
    stay: Stay,
}

#[derive(Deserialize, Input)]
#[input(creates = Guest)]
#[serde(rename_all = "camelCase")]
#[constraint(check = terms, message = "Accept the terms.")]
#[constraint(check = email == email_again, field = email_again, message = "They differ.")]
struct SignUp {
    email: Email,
    display_name: String,
    #[input(extra)]
    email_again: Email,
    #[input(extra)]
    terms: bool,
    #[input(extra)]
    #[serde(default)]
    no_column_type: u128,
}

#[derive(Deserialize, Input, Default)]
#[input(changes = Guest)]
#[serde(rename_all = "camelCase", default)]
struct Edit {
    #[constraint(check = display_name != "root", message = "Reserved.")]
    display_name: Option<String>,
    #[serde(deserialize_with = "constraints::present")]
    phone: Option<Option<String>>,
    nights: Option<i32>,
    #[input(field = stay.starts)]
    first_day: Option<i32>,
    #[input(field = stay.ends)]
    last_day: Option<i32>,
}

/// Each violation as `paths: message`.
fn said<I: Input + for<'d> Deserialize<'d>>(json: serde_json::Value) -> Vec<String> {
    let refused = serde_json::from_value::<I>(json).unwrap().validate().err();
    let line = |it: Violation| format!("{}: {it}", it.paths().collect::<Vec<_>>().join(" "));
    refused.into_iter().flatten().map(line).collect()
}

#[test]
fn an_input_has_its_models_rules_and_then_its_own() {
    let valid = json!({"email": "a@b", "emailAgain": "a@b", "displayName": "Ann", "terms": true});
    assert_eq!(said::<SignUp>(valid), [""; 0]);
    let wrong = json!({"email": "a", "emailAgain": "b", "displayName": "Annabel", "terms": false});
    assert_eq!(
        said::<SignUp>(wrong),
        [
            "displayName: Display name must have at most 5 characters.",
            "email: That is no address.",
            "emailAgain: That is no address.",
            "emailAgain: They differ.",
            "terms: Accept the terms.",
        ]
    );
}

#[test]
fn a_violation_is_the_models_but_for_its_names() {
    let refused = Edit { display_name: Some(String::new()), ..Edit::default() }.validate();
    let violation = refused.unwrap_err().first().clone();
    let declared = Guest::messages().find(|it| it.code() == Some("blank")).unwrap();
    assert_eq!(violation.fields(), ["displayName"]);
    assert_eq!(violation.constraint(), Some("guest_display_name_check"));
    assert_eq!((violation.table(), violation.sqlstate()), ("guest", "23514"));
    assert_eq!((violation.message(), violation.code()), (declared.message(), declared.code()));
    assert_ne!(violation, declared);
}

#[test]
fn a_change_is_judged_only_by_what_was_sent() {
    for (sent, expected) in [
        (json!({}), &[][..]),
        (json!({"phone": null}), &[]),
        (json!({"nights": 3}), &[]),
        (json!({"phone": null, "nights": 3}), &["phone: Give a phone."]),
        (json!({"phone": "1", "nights": 3}), &[]),
        (json!({"displayName": "root"}), &["displayName: Reserved."]),
        (json!({"nights": 50}), &["nights: Too dear."]),
        (json!({"firstDay": 9}), &[]),
        (json!({"firstDay": 9, "lastDay": 8}), &["firstDay lastDay: End later."]),
        (json!({"firstDay": 1, "lastDay": 8}), &[]),
        (
            json!({"firstDay": 1, "lastDay": 8, "nights": 2}),
            &["lastDay firstDay nights: Too long."],
        ),
    ] {
        assert_eq!(said::<Edit>(sent.clone()), expected, "{sent}");
    }
}

#[test]
fn an_input_with_every_field_has_the_verdict_of_the_row() {
    let mut rng = fastrand::Rng::with_seed(15);
    let (mut refusals, names) = (0, ["", "Ann", "Annabel", "a\0", "Ann     "]);
    for _ in 0..2000 {
        let numbers = [i32::MIN, -1, 0, 1, 2, 3, 4, 49, 50, i32::MAX];
        let [nights, starts, ends] = [(); 3].map(|()| numbers[rng.usize(..numbers.len())]);
        let (name, phone) = (names[rng.usize(..names.len())], rng.bool().then(|| "1".to_owned()));
        let guest = Guest {
            id: 1,
            email: Email("a@b".into()),
            display_name: name.into(),
            phone: phone.clone(),
            nights,
            price: 0,
            stay: Stay { starts, ends },
        };
        let edit = Edit {
            display_name: Some(name.into()),
            phone: Some(phone),
            nights: Some(nights),
            first_day: Some(starts),
            last_day: Some(ends),
        };
        let causes = |verdict: Result<(), Violations>| {
            let cause = |it: Violation| format!("{} {:?} {it}", it.sqlstate(), it.constraint());
            verdict.err().into_iter().flatten().map(cause).collect::<Vec<_>>()
        };
        let expected = causes(guest.validate_change(&guest));
        refusals += usize::from(!expected.is_empty());
        assert_eq!(causes(edit.validate()), expected);
    }
    assert!((1000..2000).contains(&refusals), "{refusals}");
}

#[test]
fn names_are_those_that_serde_reads() {
    macro_rules! agree {
        ($($rule:literal)*) => {$({
            #[derive(Serialize, Input, Default)]
            #[serde(rename_all = $rule)]
            #[allow(non_snake_case)]
            #[constraint(check = address_line_1 || r#type || _x__y2z || httpURL || größe_x)]
            struct Odd { address_line_1: bool, r#type: bool, _x__y2z: bool, httpURL: bool, größe_x: bool }

            let mut named = Odd::default().validate().unwrap_err().first().fields().to_vec();
            named.sort_unstable();
            let json = serde_json::to_value(Odd::default()).unwrap();
            let mut keys: Vec<_> = json.as_object().unwrap().keys().collect();
            keys.sort_unstable();
            assert_eq!(named, keys, $rule);
        })*};
    }
    agree!("lowercase" "UPPERCASE" "PascalCase" "camelCase" "snake_case" "SCREAMING_SNAKE_CASE");
    agree!("kebab-case" "SCREAMING-KEBAB-CASE");

    #[derive(Deserialize, Input)]
    #[serde(rename_all(serialize = "UPPERCASE", deserialize = "kebab-case"))]
    #[constraint(check = a_a || b_b || c_c || d_d, message = "No.")]
    struct Sided {
        a_a: bool,
        #[serde(alias = "x", rename = "bee")]
        b_b: bool,
        #[serde(rename(deserialize = "in", serialize = "out"))]
        c_c: bool,
        #[serde(rename(serialize = "out2"))]
        d_d: bool,
    }
    let sent = json!({"a-a": false, "bee": false, "in": false, "d-d": false});
    assert_eq!(said::<Sided>(sent), ["a-a bee in d-d: No."]);
}

#[derive(Deserialize, Input)]
#[serde(rename_all = "camelCase")]
#[constraint(check = low <= high, field = [], message = "Swapped.")]
struct Line {
    #[constraint(check = unit_count > 0, message = "Too few.")]
    unit_count: i32,
    low: Option<i32>,
    high: Option<i32>,
    #[input(nested)]
    spare_part: Option<Box<Line>>,
}

#[derive(Deserialize, Input)]
#[constraint(check = (1..=3).contains(&lines.len()), message = "One to three.")]
#[constraint(check = guest.is_some() || grid.is_empty(), field = guest, message = "Who?")]
struct Order {
    #[input(nested)]
    lines: Vec<Line>,
    #[input(nested)]
    #[serde(default)]
    grid: Vec<Vec<Option<Line>>>,
    #[input(nested)]
    guest: Option<Edit>,
}

#[test]
fn nested_inputs_and_lists_give_paths() {
    let (good, bad) = (json!({"unitCount": 1}), json!({"unitCount": 0}));
    assert_eq!(said::<Order>(json!({"lines": [good]})), [""; 0]);
    assert_eq!(said::<Order>(json!({"lines": []})), ["lines: One to three."]);
    assert_eq!(said::<Order>(json!({"lines": [good], "grid": [[]]})), ["guest: Who?"]);
    let order = json!({
        "lines": [good, {"unitCount": 1, "low": 2, "high": 1, "sparePart": bad}, bad],
        "grid": [[], [null, bad]],
        "guest": {"firstDay": 9, "lastDay": 8},
    });
    assert_eq!(
        said::<Order>(order),
        [
            "lines[1]: Swapped.",
            "lines[1].sparePart.unitCount: Too few.",
            "lines[2].unitCount: Too few.",
            "grid[1][1].unitCount: Too few.",
            "guest.firstDay guest.lastDay: End later.",
        ]
    );
}

#[test]
fn a_flattened_input_adds_its_columns_and_no_path() {
    #[derive(Deserialize, Input)]
    #[input(changes = Guest)]
    struct Admin {
        email: Option<Email>,
        #[serde(flatten)]
        edit: Edit,
        #[serde(flatten)]
        #[input(nested)]
        line: Line,
    }
    let sent = json!({"email": "a", "displayName": "root", "nights": 50, "unitCount": 0});
    assert_eq!(
        said::<Admin>(sent),
        [
            "email: That is no address.",
            "nights: Too dear.",
            "displayName: Reserved.",
            "unitCount: Too few."
        ]
    );
}

#[test]
fn a_handlers_violation_stands_beside_the_others() {
    let order = json!({"lines": [{"unitCount": 0}]});
    let mut refused = serde_json::from_value::<Order>(order).unwrap().validate().unwrap_err();
    let sold_out = Violation::new("Sold out.").at("lines[0]").on_field("unitCount");
    refused.push(sold_out.with_code("sold_out"));
    refused.push(Violation::new("Closed."));
    let codes: Vec<_> = refused.for_field("lines[0].unitCount").map(Violation::code).collect();
    assert_eq!(codes, [None, Some("sold_out")]);
    assert_eq!(refused.for_field("unitCount").count(), 0);
    let json = serde_json::to_value(&refused).unwrap();
    let own = json!({"message": "Sold out.", "code": "sold_out", "constraint": null, "fields": ["lines[0].unitCount"]});
    assert_eq!(json["fields"]["lines[0].unitCount"][1], own);
    assert_eq!(json["row"][0]["message"], "Closed.");
}

#[test]
fn own_rules_call_a_field_by_its_label_or_its_columns() {
    #[derive(Model)]
    struct Account {
        #[column(label = "Postal code")]
        zip: i32,
    }
    #[derive(Deserialize, Input)]
    #[input(creates = Account)]
    struct Open {
        #[constraint(check = zip >= 1)]
        zip: i32,
        #[input(extra, label = "PIN")]
        #[constraint(check = secret >= 1)]
        secret: i32,
    }
    assert_eq!(
        said::<Open>(json!({"zip": 0, "secret": 0})),
        ["secret: PIN must be at least 1.", "zip: Postal code must be at least 1."]
    );
}

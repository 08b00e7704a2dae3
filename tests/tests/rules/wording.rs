use chrono::{DateTime, NaiveDate, Utc};
use constraints::{Model, Param, SqlType, Violation};
use rust_decimal::Decimal;

/// Its kind, and its parameters but for the subject.
fn gist(violation: &Violation) -> String {
    fn written(param: &Param) -> String {
        match param {
            Param::Number(digits) => digits.clone(),
            Param::Text(text) => format!("'{text}'"),
            Param::Field(name) => (*name).to_owned(),
            Param::List(items) => items.iter().map(written).collect::<Vec<_>>().join(","),
            _ => unreachable!(),
        }
    }
    let params = violation.params().into_iter().filter(|(name, _)| *name != "subject");
    params.fold(violation.kind().to_owned(), |all, (name, it)| {
        format!("{all} {name}={}", written(&it))
    })
}

fn assert_worded<M: Model>(expected: &[(&str, &str, &str)]) {
    let wrong: Vec<String> = expected
        .iter()
        .filter_map(|&(name, message, kind)| {
            let found = M::messages().find(|it| it.constraint() == Some(name)).unwrap();
            let found = (found.message(), gist(&found));
            ((found.0, &*found.1) != (message, kind)).then(|| format!("{name}: {found:?}"))
        })
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

macro_rules! worded {
    ($test:ident { $($fields:tt)* } $($name:literal ($($rule:tt)*) $message:literal $gist:literal)*) => {
        #[test]
        fn $test() {
            #[derive(Model)]
            $(#[constraint($($rule)*, name = $name)])*
            struct UserAccount { $($fields)* }

            assert_worded::<UserAccount>(&[$(($name, $message, $gist)),*]);
            assert_eq!(UserAccount::message_for("unknown"), None);
        }
    };
}

worded! {
    numbers_are_put_in_words { age: i32, limit: i64, rate: Decimal, share: f64 }
    "a" (check = age >= 18) "Age must be at least 18." "at_least min=18"
    "b" (check = 0 < age && age < 150) "Age must be between 1 and 149." "between min=1 max=149"
    "c" (check = rate >= 6.50 && rate <= 200.00) "Rate must be between 6.50 and 200." "between min=6.50 max=200"
    "d" (check = share > 0.0 && share < 1.0) "Share must be greater than 0 and less than 1."
        "all min=0 max=1 kinds='greater_than','less_than'"
    "e" (check = age == 1 || age == 2) "Age must be 1 or 2." "one_of values=1,2"
    "f" (check = age != 1 && age != 2) "Age must not be 1 or 2." "none_of values=1,2"
    "g" (check = age % 5 == 0) "Age must be a multiple of 5." "multiple_of value=5"
    "h" (check = age.abs() <= 90) "Age must be between -90 and 90." "between min=-90 max=90"
    "i" (check = age <= limit) "Age must be at most limit." "at_most max=limit"
    "j" (check = age <= limit, field = limit) "Limit must be at least age." "at_least min=age"
    "k" (check = (age + 1) * 2 > 0) "Age is not valid." "invalid fields=age"
    "l" (check = age + limit <= 10) "Age plus limit must be at most 10." "invalid fields=age,limit"
    "m" (check = age < 3 || age > 9) "Age must be less than 3 or greater than 9." "invalid fields=age"
    "n" (check = age > 0 || limit > 0) "Age or limit must be greater than 0." "invalid fields=age,limit"
    "o" (check = !(1..=5).contains(&age)) "Age must not be between 1 and 5." "not_between min=1 max=5"
}

worded! {
    text_is_put_in_words { full_name: String, role: String, client_id: String, token_url: Option<String>, tags: Vec<String> }
    "a" (check = (2..=40).contains(&full_name.chars().count())) "Full name must have 2 to 40 characters."
        "characters_between min=2 max=40"
    "b" (check = !full_name.trim().is_empty()) "Full name must not be blank." "not_blank"
    "c" (check = !full_name.trim().is_empty() && full_name.chars().count() <= 40)
        "Full name must have at most 40 characters and must not be blank."
        "all max=40 kinds='not_blank','max_characters'"
    "d" (check = ["admin", "member"].contains(&role)) r#"Role must be "admin" or "member"."# "one_of values='admin','member'"
    "e" (check = role.len() <= 1) "Role must have at most 1 byte." "max_bytes max=1"
    "f" (check = role == role.to_lowercase()) "Role must be in lower case." "lower_case"
    "g" (check = role.starts_with("x_")) r#"Role must start with "x_"."# "starts_with value='x_'"
    "h" (check = role.trim() == role) "Role must not start or end with a space." "trimmed"
    "i" (check = role.trim_start_matches('0') == role) "Role is not valid." "invalid fields=role"
    "j" (check = role != full_name) "Role and full name must differ." "not_equal value=full_name"
    "k" (check = client_id.chars().count() > 0 && client_id.chars().count() < 128)
        "Client ID must have 1 to 127 characters." "characters_between min=1 max=127"
    "l" (check = client_id.chars().count() > 0) "Client ID must not be empty." "not_empty"
    "m" (check = token_url.is_none() || token_url.like("https://%")) r#"Token URL must start with "https://"."#
        "starts_with value='https://'"
    "n" (check = ["M", "F"].contains(&role.to_uppercase())) r#"Role must be "M" or "F"."# "one_of values='M','F'"
    "o" (check = role.is_match("^[a-z]+$")) "Role must have the right format." "pattern pattern='^[a-z]+$'"
    "p" (check = tags.len() < 3) "Tags must have fewer than 3 items." "max_items max=2"
    "q" (unique(role, client_id)) "A user account with this role and client ID already exists." "unique fields=role,client_id"
    "r" (unique(sql("lower(role)"))) "This user account already exists." "unique fields="
}

worded! {
    times_are_put_in_words { starts_at: DateTime<Utc>, ends_at: DateTime<Utc>, joined: NaiveDate, left: Option<NaiveDate> }
    "a" (check = starts_at < ends_at) "Start time must be before end time." "before max=ends_at"
    "b" (check = ends_at - starts_at <= hours(8)) "End time must be at most 8 hours after start time."
        "gap_at_most max=8 unit='hour' other=starts_at"
    "c" (check = starts_at + minutes(15) <= ends_at) "End time must be at least 15 minutes after start time."
        "gap_at_least min=15 unit='minute' other=starts_at"
    "d" (check = left - joined <= days(30)) "Left must be at most 30 days after joined." "gap_at_most max=30 unit='day' other=joined"
    "e" (check = (1..=28).contains(&(left - joined).num_days())) "Left must be 1 to 28 days after joined."
        "gap_between min=1 max=28 unit='day' other=joined"
    "f" (check = left >= joined || left.is_none()) "Left must not be before joined." "not_before min=joined"
    "g" (check = starts_at >= timestamp("2020-01-01T00:00:00Z")) "Start time must not be before 2020-01-01 00:00 UTC."
        "not_before min='2020-01-01 00:00 UTC'"
    "h" (check = starts_at - ends_at >= hours(-1)) "End time must be at most 1 hour after start time."
        "gap_at_most max=1 unit='hour' other=starts_at"
}

#[derive(SqlType)]
enum Plan {
    Trial,
    Paid,
    Closed,
}

worded! {
    conditions_are_put_in_words {
        plan: Plan, is_active: bool, seats: i32, team_id: Option<i64>,
        #[column(label = "card number")] card: Option<String>, iban: Option<String>,
    }
    "a" (check = !is_active || team_id.is_some()) "Team is required when active is true." "required"
    "b" (check = plan != Plan::Paid || (card.is_some() && iban.is_some()))
        r#"Card number and IBAN are required when plan is "paid"."# "invalid fields=plan,card,iban"
    "c" (check = plan != Plan::Paid || iban.is_none() || iban.starts_with("NO"))
        r#"IBAN must start with "NO" when plan is "paid"."# "starts_with value='NO'"
    "d" (check = card.is_some() || iban.is_some()) "Card number or IBAN is required." "at_least_one fields=card,iban"
    "e" (check = count_some(card, iban) == 1) "Exactly one of card number and IBAN is required." "exactly_one fields=card,iban"
    "f" (check = card.is_none() || iban.is_none()) "Only one of card number and IBAN can be given." "at_most_one fields=card,iban"
    "g" (check = card.is_some() == iban.is_some()) "Give both card number and IBAN, or neither." "both_or_neither fields=card,iban"
    "h" (check = is_active == team_id.is_some()) "Team must be given when active is true, and only then."
        "invalid fields=is_active,team_id"
    "i" (check = match plan { Plan::Trial => seats <= 3, _ => true }) r#"Seats must be at most 3 when plan is "trial"."#
        "at_most max=3"
    "j" (check = (card.is_none() && plan != Plan::Paid) || (card.is_some() && plan == Plan::Paid))
        r#"Card number must be given when plan is "paid", and only then."# "invalid fields=card,plan"
    "k" (check = card.is_none() || team_id.is_some()) "Team is required when card number is given." "required"
    "l" (check = match plan { Plan::Trial => seats == 1, Plan::Paid => seats > 1, Plan::Closed => true })
        r#"Seats must be 1 when plan is "trial", and seats must be greater than 1 when plan is "paid"."#
        "invalid fields=plan,seats"
    "m" (check = (seats > 1 || is_active) && (seats < 9 || card.is_some()))
        "This combination of seats, active and card number is not valid." "invalid fields=seats,is_active,card"
    "o" (check = plan != Plan::Paid || (seats > 1 && is_active))
        "This combination of plan, seats and active is not valid." "invalid fields=plan,seats,is_active"
    "n" (frozen(card)) "Card number can no longer be changed." "frozen fields=card"
}

#[test]
fn a_label_and_a_limit_reach_what_a_column_refuses() {
    #[derive(Model)]
    struct Parcel {
        #[column(varchar = 3, label = "ZIP code")]
        zip: String,
        #[constraint(check = weight > 0, message = "Weigh it.", code = "weigh")]
        weight: i32,
    }

    let refused = Parcel { zip: "secret".into(), weight: -77 }.validate().unwrap_err();
    let found: Vec<_> = refused.iter().map(|it| (it.message(), it.code(), gist(it))).collect();
    let expected = [
        (
            "ZIP code must have at most 3 characters.",
            Some("too_long"),
            "max_characters max=3".into(),
        ),
        ("Weigh it.", Some("weigh"), "greater_than min=0".into()),
    ];
    assert_eq!(found, expected);
}

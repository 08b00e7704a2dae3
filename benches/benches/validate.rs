//! One row with six rules: this crate beside garde, validator and code written by hand.

use divan::{Bencher, black_box};

fn main() {
    divan::main();
}

/// The same model four ways, with the given pattern and a text that matches it.
macro_rules! reference_model {
    ($module:ident, $pattern:literal, $matching:literal) => {
        mod $module {
            use std::sync::LazyLock;

            use super::{Bencher, black_box};

            static PATTERN: LazyLock<regex::Regex> = LazyLock::new(|| regex::Regex::new($pattern).unwrap());

            #[derive(constraints::Model, garde::Validate, validator::Validate)]
            #[constraint(check = starts < ends)]
            #[garde(custom(ordered))]
            #[validate(schema(function = in_order, skip_on_field_errors = false))]
            struct Booking {
                #[constraint(check = (18..=120).contains(&age))]
                #[garde(range(min = 18, max = 120))]
                #[validate(range(min = 18, max = 120))]
                age: i32,
                #[constraint(check = (1..=10).contains(&guests))]
                #[garde(range(min = 1, max = 10))]
                #[validate(range(min = 1, max = 10))]
                guests: i32,
                #[constraint(check = name.chars().count() <= 50)]
                #[garde(length(chars, max = 50))]
                #[validate(length(max = 50))]
                name: String,
                #[constraint(check = !room.is_empty())]
                #[garde(length(min = 1))]
                #[validate(length(min = 1))]
                room: String,
                #[garde(skip)]
                starts: i64,
                #[garde(skip)]
                ends: i64,
                #[constraint(check = code.is_match($pattern))]
                #[garde(pattern(PATTERN))]
                #[validate(regex(path = *PATTERN))]
                code: String,
            }

            fn in_order(row: &Booking) -> Result<(), validator::ValidationError> {
                if row.starts < row.ends { Ok(()) } else { Err(validator::ValidationError::new("order")) }
            }

            fn ordered(row: &Booking, (): &()) -> garde::Result {
                if row.starts < row.ends { Ok(()) } else { Err(garde::Error::new("order")) }
            }

            fn by_hand(row: &Booking) -> Result<(), Vec<&'static str>> {
                let mut broken = Vec::new();
                let mut rule = |holds: bool, name| {
                    if !holds {
                        broken.push(name);
                    }
                };
                rule((18..=120).contains(&row.age), "age");
                rule((1..=10).contains(&row.guests), "guests");
                rule(row.name.chars().count() <= 50, "name");
                rule(!row.room.is_empty(), "room");
                rule(row.starts < row.ends, "ends");
                rule(PATTERN.is_match(&row.code), "code");
                if broken.is_empty() { Ok(()) } else { Err(broken) }
            }

            /// The result is dropped inside the measurement: freeing the errors is part of their cost.
            fn measure<E>(bencher: Bencher, row: &str, validate: impl Fn(&Booking) -> Result<(), E>) {
                let valid = row == "valid";
                let row = Booking {
                    age: if valid { 34 } else { 17 },
                    guests: 2,
                    name: "Augusta Ada King-Noel".to_owned(),
                    room: if valid { "B-204" } else { "" }.to_owned(),
                    starts: 100,
                    ends: 103,
                    code: $matching.to_owned(),
                };
                assert_eq!(validate(&row).is_ok(), valid);
                bencher.bench_local(|| drop(black_box(validate(black_box(&row)))));
            }

            reference_model!(@peer this_crate, constraints::Model::validate);
            reference_model!(@peer with_garde, garde::Validate::validate);
            reference_model!(@peer with_validator, validator::Validate::validate);
            reference_model!(@peer written_by_hand, by_hand);
        }
    };
    (@peer $name:ident, $validate:expr) => {
        #[divan::bench(args = ["valid", "two broken"], sample_size = 2000, sample_count = 1000)]
        fn $name(bencher: Bencher, row: &str) {
            measure(bencher, row, $validate);
        }
    };
}

reference_model!(product_code, r"^[A-Z]{3}-[0-9]{4}$", "ABC-1234");
reference_model!(email, r"^[^@ ]+@[^@ ]+\.[a-z]{2,}$", "ada.lovelace@example.org");
reference_model!(user_name, r"^[a-z][a-z0-9_]{2,19}$", "ada_lovelace");
reference_model!(phone, r"^(\+[0-9]{1,3} )?[0-9]{3}[- ]?[0-9]{3}[- ]?[0-9]{4}$", "+1 555-010-0199");

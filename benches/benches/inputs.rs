//! An input beside its model, with the same fields and six rules. Allocations are counted.

use constraints::{Input, Model, Violations};
use divan::{AllocProfiler, Bencher, black_box};

#[global_allocator]
static ALLOCATOR: AllocProfiler = AllocProfiler::system();

fn main() {
    divan::main();
}

#[derive(Model)]
#[constraint(check = starts < ends)]
struct Booking {
    #[constraint(check = (18..=120).contains(&age))]
    age: i32,
    #[constraint(check = (1..=10).contains(&guests))]
    guests: i32,
    #[constraint(check = name.chars().count() <= 50)]
    name: String,
    #[constraint(check = !room.is_empty())]
    room: String,
    starts: i64,
    ends: i64,
    #[constraint(check = code.is_match(r"^[A-Z]{3}-[0-9]{4}$"))]
    code: String,
}

#[derive(Input)]
#[input(creates = Booking)]
struct NewBooking {
    age: i32,
    guests: i32,
    name: String,
    room: String,
    starts: i64,
    ends: i64,
    code: String,
}

#[derive(Input)]
#[input(changes = Booking)]
struct EditBooking {
    age: Option<i32>,
    guests: Option<i32>,
    name: Option<String>,
    room: Option<String>,
    starts: Option<i64>,
    ends: Option<i64>,
    code: Option<String>,
}

/// The result is dropped inside the measurement: freeing the errors is part of their cost.
fn measure<T>(
    bencher: Bencher,
    row: &str,
    value: &T,
    check: impl Fn(&T) -> Result<(), Violations>,
) {
    assert_eq!(check(value).map_or_else(|it| it.len(), |()| 0), if row == "valid" { 0 } else { 2 });
    bencher.bench_local(|| drop(black_box(check(black_box(value)))));
}

macro_rules! benchmark {
    ($name:ident, $type:ident) => {
        #[divan::bench(args = ["valid", "two broken"], sample_size = 2000, sample_count = 1000)]
        fn $name(bencher: Bencher, row: &str) {
            let valid = row == "valid";
            let value = $type {
                age: if valid { 34 } else { 17 }.into(),
                guests: 2.into(),
                name: "Augusta Ada King-Noel".to_owned().into(),
                room: if valid { "B-204" } else { "" }.to_owned().into(),
                starts: 100.into(),
                ends: 103.into(),
                code: "ABC-1234".to_owned().into(),
            };
            measure(bencher, row, &value, $type::validate);
        }
    };
}

benchmark!(model, Booking);
benchmark!(input_that_creates, NewBooking);
benchmark!(input_that_changes, EditBooking);

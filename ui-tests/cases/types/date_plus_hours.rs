use constraints::Model;
use chrono::NaiveDate;

#[derive(Model)]
#[constraint(check = born + hours(1) > born)]
struct Person {
    born: NaiveDate,
}

fn main() {}

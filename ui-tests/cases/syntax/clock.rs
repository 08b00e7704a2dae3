use constraints::Model;
use chrono::NaiveDate;

#[derive(Model)]
#[constraint(check = born < now())]
struct Person {
    born: NaiveDate,
}

fn main() {}

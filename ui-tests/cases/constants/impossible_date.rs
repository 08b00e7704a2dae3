use constraints::Model;
use chrono::NaiveDate;

#[derive(Model)]
#[constraint(check = born > date("2023-02-29"))]
struct Person {
    born: NaiveDate,
}

fn main() {}

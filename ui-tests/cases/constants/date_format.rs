use constraints::Model;
use chrono::NaiveDate;

#[derive(Model)]
#[constraint(check = born > date("01/02/2023"))]
struct Person {
    born: NaiveDate,
}

fn main() {}

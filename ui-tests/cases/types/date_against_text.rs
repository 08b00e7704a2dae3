use constraints::Model;
use chrono::NaiveDate;

#[derive(Model)]
#[constraint(check = born > "2000-01-01")]
struct Person {
    born: NaiveDate,
}

fn main() {}

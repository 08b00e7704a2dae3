use constraints::Model;
use chrono::NaiveDate;

#[derive(Model)]
#[constraint(check = died - born < 500)]
struct Person {
    born: NaiveDate,
    died: NaiveDate,
}

fn main() {}

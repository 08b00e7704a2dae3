use constraints::Model;
use chrono::NaiveDate;

#[derive(Model)]
#[constraint(check = died - born > chrono::TimeDelta::days(1))]
struct Person {
    born: NaiveDate,
    died: NaiveDate,
}

fn main() {}

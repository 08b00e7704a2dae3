use constraints::Model;
use chrono::NaiveDate;

#[derive(Model)]
#[constraint(check = died - born > days(365) * 18)]
struct Person {
    born: NaiveDate,
    died: NaiveDate,
}

fn main() {}

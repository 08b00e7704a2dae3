use constraints::{Model, SqlType};

#[derive(SqlType)]
enum Status {
    Active,
    Retired,
}

#[derive(Model)]
#[constraint(check = match status { Status::Active => age < 70 })]
struct Person {
    age: i32,
    status: Status,
}

fn main() {}

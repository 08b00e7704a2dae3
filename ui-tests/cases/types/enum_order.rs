use constraints::{Model, SqlType};

#[derive(SqlType)]
enum Status {
    Active,
    Retired,
}

#[derive(Model)]
#[constraint(check = status < Status::Retired)]
struct Person {
    status: Status,
}

fn main() {}

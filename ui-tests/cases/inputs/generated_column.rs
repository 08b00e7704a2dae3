use constraints::prelude::*;

#[derive(Model)]
struct User {
    age: i32,
    #[column(generated = age * 12)]
    months: i32,
}

#[derive(Input)]
#[input(creates = User)]
struct SignUp {
    months: i32,
}

fn main() {}

use constraints::prelude::*;

#[derive(Model)]
struct User {
    email: String,
}

#[derive(Input)]
#[input(creates = User)]
struct SignUp {
    email: Option<String>,
}

fn main() {}

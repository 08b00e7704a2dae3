use constraints::prelude::*;

#[derive(Model)]
struct User {
    email: String,
}

#[derive(Input)]
#[input(creates = User)]
#[constraint(check = !emial.is_empty())]
struct SignUp {
    emial: String,
}

fn main() {}

use constraints::prelude::*;

#[derive(Model)]
struct User {
    email: String,
}

#[derive(Input)]
#[input(creates = User)]
struct SignUp {
    #[constraint(unique)]
    email: String,
}

fn main() {}

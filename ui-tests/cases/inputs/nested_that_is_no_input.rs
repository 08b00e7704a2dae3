use constraints::prelude::*;

#[derive(Model)]
struct User {
    email: String,
}

#[derive(Input)]
#[input(creates = User)]
struct SignUp {
    #[input(nested)]
    friends: Vec<User>,
}

fn main() {}

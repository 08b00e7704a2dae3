use constraints::prelude::*;

#[derive(Model)]
struct User {
    phone: Option<String>,
}

#[derive(Input)]
#[input(changes = User)]
struct Edit {
    phone: Option<String>,
}

fn main() {}

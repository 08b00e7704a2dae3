use constraints::prelude::*;

#[derive(Model)]
struct User {
    age: i16,
}

#[derive(Input)]
#[input(changes = User)]
struct Edit {
    age: Option<i32>,
}

fn main() {}

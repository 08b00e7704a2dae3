use constraints::Model;

#[derive(Model)]
#[constraint(check = age.trim().is_empty())]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

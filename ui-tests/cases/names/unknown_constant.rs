use constraints::Model;

#[derive(Model)]
#[constraint(check = age >= MINIMUM)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(age >= 18)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = age > 0.5)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(custom = 5)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

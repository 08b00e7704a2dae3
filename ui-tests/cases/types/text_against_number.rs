use constraints::Model;

#[derive(Model)]
#[constraint(check = name >= 3)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

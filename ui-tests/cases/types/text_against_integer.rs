use constraints::Model;

#[derive(Model)]
#[constraint(check = name == age)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = length(name) > 0)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

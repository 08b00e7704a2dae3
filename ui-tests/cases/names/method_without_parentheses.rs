use constraints::Model;

#[derive(Model)]
#[constraint(check = name.len > 0)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

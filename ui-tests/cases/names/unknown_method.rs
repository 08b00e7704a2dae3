use constraints::Model;

#[derive(Model)]
#[constraint(check = name.split_whitespace().is_empty())]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

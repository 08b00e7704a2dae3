use constraints::Model;

#[derive(Model)]
#[constraint(check = name.is_match(PATTERN))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = name.chars().all(|c| c.is_ascii_digit()))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = if age < 18 { name.is_empty() })]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

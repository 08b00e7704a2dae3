use constraints::Model;

#[derive(Model)]
#[constraint(check = (1..=50).contains(&name))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

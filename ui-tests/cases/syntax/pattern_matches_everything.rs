use constraints::Model;

#[derive(Model)]
#[constraint(check = matches!(name, admin))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

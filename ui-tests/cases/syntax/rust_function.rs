use constraints::Model;

#[derive(Model)]
#[constraint(check = is_valid(name))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

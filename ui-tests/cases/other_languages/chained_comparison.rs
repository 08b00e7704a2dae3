use constraints::Model;

#[derive(Model)]
#[constraint(check = 0 < age < 150)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

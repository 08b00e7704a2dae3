use constraints::Model;

#[derive(Model)]
#[constraint(check = !name.contains("\0"))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

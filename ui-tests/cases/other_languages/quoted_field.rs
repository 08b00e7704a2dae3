use constraints::Model;

#[derive(Model)]
#[constraint(unique("name"))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

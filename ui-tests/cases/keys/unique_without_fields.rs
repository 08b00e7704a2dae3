use constraints::Model;

#[derive(Model)]
#[constraint(unique)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

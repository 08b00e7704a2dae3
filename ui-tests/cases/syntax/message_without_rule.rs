use constraints::Model;

#[derive(Model)]
#[constraint(message = "Too young.")]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

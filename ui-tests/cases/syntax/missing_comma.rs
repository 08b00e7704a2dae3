use constraints::Model;

#[derive(Model)]
#[constraint(check = age >= 18 message = "Too young.")]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

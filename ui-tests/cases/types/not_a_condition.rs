use constraints::Model;

#[derive(Model)]
#[constraint(check = age + 1)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

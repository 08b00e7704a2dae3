use constraints::Model;

#[derive(Model)]
#[constraint(check = age IS NOT NULL)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

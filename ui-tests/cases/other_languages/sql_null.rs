use constraints::Model;

#[derive(Model)]
#[constraint(check = age != NULL)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = age.len() > 0)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

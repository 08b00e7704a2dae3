use constraints::Model;

#[derive(Model)]
#[constraint(check = age >=)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(transition = age >= old.age)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = age <> 0)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

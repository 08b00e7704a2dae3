use constraints::Model;

#[derive(Model)]
#[constraint(check = name.trim(" ") == name)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

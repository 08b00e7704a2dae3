use constraints::Model;

#[derive(Model)]
#[constraint(check = name.start_with("a"))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[model(view = "SELECT 1 AS age")]
#[constraint(check = age > 0)]
struct Person {
    age: i32,
}

fn main() {}

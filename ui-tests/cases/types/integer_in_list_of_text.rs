use constraints::Model;

#[derive(Model)]
#[constraint(check = ["a", "b"].contains(&age))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

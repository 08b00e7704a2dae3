use constraints::Model;

#[derive(Model)]
#[constraint(check = age > 0, name = "valid")]
#[constraint(check = age < 150, name = "valid")]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = age > 0, unique(name), name = "valid")]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

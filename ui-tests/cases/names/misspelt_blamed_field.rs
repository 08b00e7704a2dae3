use constraints::Model;

#[derive(Model)]
#[constraint(check = age > 0, field = ag)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = age > 0, message = "{age} is too young.")]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

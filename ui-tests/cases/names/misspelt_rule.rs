use constraints::Model;

#[derive(Model)]
#[constraint(chek = age > 0, message = "Too young.")]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = name.is_match(r"^\p{L}+$"))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

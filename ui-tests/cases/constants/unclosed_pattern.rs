use constraints::Model;

#[derive(Model)]
#[constraint(check = name.is_match(r"^[a-z+$"))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = name.is_match(r"a[ab]{24}$"))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

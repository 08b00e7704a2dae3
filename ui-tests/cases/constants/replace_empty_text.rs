use constraints::Model;

#[derive(Model)]
#[constraint(check = name.replace("", "-") != name)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

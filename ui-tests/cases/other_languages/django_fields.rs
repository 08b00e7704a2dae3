use constraints::Model;

#[derive(Model)]
#[constraint(unique(fields = ["name"]))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

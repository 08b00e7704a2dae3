use constraints::Model;

#[derive(Model)]
#[constraint(unique(name, defered))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

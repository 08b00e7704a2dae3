use constraints::Model;

#[derive(Model)]
#[constraint(unique(nmae))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

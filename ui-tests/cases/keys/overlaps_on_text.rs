use constraints::Model;

#[derive(Model)]
#[constraint(exclude(overlaps(name..name)))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

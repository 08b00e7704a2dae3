use constraints::Model;

#[derive(Model)]
#[constraint(unique(name, condition = age > 0, deferred))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

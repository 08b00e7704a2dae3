use constraints::Model;

#[derive(Model)]
#[constraint(unique(name.to_lowercase(), deferred))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

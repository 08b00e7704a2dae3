use constraints::Model;

#[derive(Model)]
#[constraint(unique(name, conditon = age > 0))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

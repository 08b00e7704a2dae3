use constraints::Model;

#[derive(Model)]
#[constraint(check = (150..=0).contains(&age))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

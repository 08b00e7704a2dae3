use constraints::Model;

#[derive(Model)]
#[constraint(check = name.len() < age as usize)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = age.unwrap() > 0)]
struct Person {
    age: Option<i32>,
}

fn main() {}

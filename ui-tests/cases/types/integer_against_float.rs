use constraints::Model;

#[derive(Model)]
#[constraint(check = age < height)]
struct Person {
    age: i32,
    height: f64,
}

fn main() {}

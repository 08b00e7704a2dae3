use constraints::Model;

#[derive(Model)]
#[constraint(check = age as i64 < 5)]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = nickname && age > 0)]
struct Person {
    age: i32,
    nickname: Option<String>,
}

fn main() {}

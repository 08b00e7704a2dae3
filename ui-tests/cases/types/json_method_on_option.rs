use constraints::Model;

#[derive(Model)]
#[constraint(check = !age.is_null())]
struct Person {
    age: Option<i32>,
}

fn main() {}

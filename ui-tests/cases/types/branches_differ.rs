use constraints::Model;

#[derive(Model)]
#[constraint(check = (if age > 0 { name } else { age }).is_some())]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = dayz(1) > days(0))]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

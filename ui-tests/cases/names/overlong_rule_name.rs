use constraints::Model;

#[derive(Model)]
#[constraint(check = age > 0, name = "a_very_long_name_a_very_long_name_a_very_long_name_a_very_long_name_")]
struct Person {
    age: i32,
    name: String,
}

fn main() {}

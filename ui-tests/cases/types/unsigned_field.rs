use constraints::Model;

#[derive(Model)]
#[constraint(check = age >= 18)]
#[constraint(unique(age))]
struct Person {
    age: u32,
}

fn main() {}

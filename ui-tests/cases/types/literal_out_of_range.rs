use constraints::Model;

#[derive(Model)]
#[constraint(check = age < 100_000)]
struct Person {
    age: i16,
}

fn main() {}

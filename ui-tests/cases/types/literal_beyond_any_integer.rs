use constraints::Model;

#[derive(Model)]
#[constraint(check = age < 10_000_000_000_000_000_000)]
struct Person {
    age: i64,
}

fn main() {}

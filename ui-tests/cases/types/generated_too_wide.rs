use constraints::Model;

#[derive(Model)]
struct Person {
    days: i64,
    #[column(generated = days / 365)]
    age: i32,
}

fn main() {}

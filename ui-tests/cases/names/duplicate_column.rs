use constraints::Model;

#[derive(Model)]
struct Person {
    age: i32,
    #[column(name = "age")]
    years: i32,
}

fn main() {}

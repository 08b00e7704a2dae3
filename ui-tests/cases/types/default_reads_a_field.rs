use constraints::Model;

#[derive(Model)]
struct Person {
    age: i32,
    #[column(default = age)]
    years: i32,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(varchar = 3)]
    age: i32,
}

fn main() {}

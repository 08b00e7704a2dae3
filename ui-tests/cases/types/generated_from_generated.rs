use constraints::Model;

#[derive(Model)]
struct Person {
    a: i32,
    #[column(generated = a + 1)]
    b: i32,
    #[column(generated = b + 1)]
    c: i32,
}

fn main() {}

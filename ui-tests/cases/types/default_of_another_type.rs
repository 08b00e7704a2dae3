use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(default = "none")]
    age: i32,
}

fn main() {}

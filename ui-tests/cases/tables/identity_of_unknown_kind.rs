use constraints::Model;

#[derive(Model)]
struct Item {
    #[column(identity = forever)]
    a: i32,
    b: String,
}

fn main() {}

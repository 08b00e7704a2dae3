use constraints::Model;

#[derive(Model)]
#[constraint(unique(a), not_valid)]
struct Item {
    a: i32,
    b: String,
}

fn main() {}

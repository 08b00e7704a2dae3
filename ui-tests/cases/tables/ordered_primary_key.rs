use constraints::Model;

#[derive(Model)]
#[constraint(primary_key(desc(a)))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}

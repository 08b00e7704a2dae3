use constraints::Model;

#[derive(Model)]
#[constraint(primary_key(a, b))]
struct Item {
    #[column(primary_key)]
    a: i32,
    b: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(exclude(b, overlaps(a)))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}

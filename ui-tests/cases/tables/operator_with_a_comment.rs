use constraints::Model;

#[derive(Model)]
#[constraint(exclude(with_operator(a, "<>--")))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = value.like("a\\"))]
struct Row {
    value: String,
}

fn main() {}

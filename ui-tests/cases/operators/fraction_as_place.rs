use constraints::Model;

#[derive(Model)]
#[constraint(check = value.left(1.5) == "a")]
struct Row {
    value: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = value.split_part("@", 0) != "")]
struct Row {
    value: String,
}

fn main() {}

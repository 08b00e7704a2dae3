use constraints::Model;

#[derive(Model)]
#[constraint(check = value.ilike("é%"))]
struct Row {
    value: String,
}

fn main() {}

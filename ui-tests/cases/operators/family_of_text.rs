use constraints::Model;

#[derive(Model)]
#[constraint(check = value.is_ipv4())]
struct Row {
    value: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = value.is_posix_match(r"\ya"))]
struct Row {
    value: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
struct Row {
    #[column(char = 2)]
    value: i32,
}

fn main() {}

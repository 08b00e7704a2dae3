use constraints::Model;

#[derive(Model)]
struct Row {
    #[column(varchar = 5)]
    value: constraints::types::CiText,
}

fn main() {}

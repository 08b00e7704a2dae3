use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(default = "{}")]
    extras: serde_json::Value,
}

fn main() {}

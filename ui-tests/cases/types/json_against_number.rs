use constraints::Model;

#[derive(Model)]
#[constraint(check = extras.get("rank") > 1)]
struct Person {
    extras: serde_json::Value,
}

fn main() {}

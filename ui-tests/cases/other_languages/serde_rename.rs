use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(rename = "full_name")]
    name: String,
}

fn main() {}

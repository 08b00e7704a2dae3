use constraints::Model;

#[derive(Model)]
enum Status {
    Active,
}

fn main() {}

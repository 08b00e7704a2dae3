use constraints::Model;

#[derive(Model)]
struct Person {
    xmin: f64,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = height % 2.0 == 0.0)]
struct Person {
    height: f64,
}

fn main() {}

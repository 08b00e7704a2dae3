use constraints::Model;

#[derive(Model)]
#[constraint(exclude(height, overlaps(age..)))]
struct Person {
    age: i32,
    height: f64,
}

fn main() {}

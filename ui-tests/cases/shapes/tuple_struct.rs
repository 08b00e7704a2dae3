use constraints::Model;

#[derive(Model)]
struct Person(i32);

fn main() {
    let _ = Person(1).validate();
}

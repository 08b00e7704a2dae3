use constraints::Model;

#[derive(Model)]
struct Person<'a> {
    name: &'a str,
}

fn main() {}

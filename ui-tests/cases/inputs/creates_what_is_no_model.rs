struct User {
    email: String,
    name: String,
}

#[derive(constraints::Input)]
#[input(creates = User)]
struct SignUp {
    email: String,
    name: String,
}

fn main() {}

use constraints::Model;

#[derive(Model)]
#[constraint(check = inet("10.0.0.0/33").contains(&value))]
struct Row {
    value: std::net::IpAddr,
}

fn main() {}

//! A small hotel: its DDL, a refused row and its message table. It needs no server.

use constraints::{Model, SqlType};

#[derive(SqlType)]
enum Status {
    Held,
    Confirmed,
    Cancelled,
}

#[derive(SqlType)]
#[constraint(check = self.trim_matches(' ') == self && !self.is_empty(), message = "Give a name.")]
struct Name(String);

#[derive(Model)]
#[constraint(unique(email.to_lowercase()), message = "This email address has an account.")]
struct Guest {
    #[column(primary_key, identity)]
    id: i64,
    name: Name,
    #[constraint(check = email.is_match(r"^[^@ ]+@[^@ ]+$"))]
    email: String,
    #[constraint(check = age >= 18)]
    age: Option<i16>,
}

#[derive(Model)]
#[constraint(check = !in_person || room_code != "", field = room_code, message = "Say which room.")]
#[constraint(unique(reference, condition = reference != ""), message = "Already imported.")]
struct Reservation {
    #[column(primary_key, identity)]
    id: i64,
    #[constraint(foreign_key(references = Guest))]
    guest_id: i64,
    #[column(default = true)]
    in_person: bool,
    #[column(varchar = 16)]
    room_code: String,
    #[constraint(check = (1..=28).contains(&nights))]
    nights: i32,
    reference: String,
    status: Status,
}

fn main() -> Result<(), constraints::SchemaError> {
    let schema = constraints::schema![Guest, Reservation]?;
    println!("-- The DDL\n\n{}", schema.create_sql());

    let reservation = Reservation {
        id: 0,
        guest_id: 1,
        in_person: true,
        room_code: String::new(),
        nights: 0,
        reference: String::new(),
        status: Status::Held,
    };
    println!("-- A refused row\n");
    for violation in reservation.validate().err().iter().flatten() {
        println!("{}: {violation}", violation.fields().join(", "));
    }

    println!("\n-- The message table\n");
    for violation in schema.messages() {
        if let Some(constraint) = violation.constraint() {
            println!("{constraint:40} {violation}");
        }
    }
    Ok(())
}

use chrono::NaiveDate;
use constraints::{Model, SqlType, schema};
use rust_decimal::Decimal;

use crate::oracle::Oracle;

#[derive(SqlType)]
enum Status {
    Held,
    Confirmed,
    Cancelled,
}

#[derive(SqlType)]
#[constraint(check = !self.trim().is_empty(), message = "Give a name.")]
struct Name(String);

#[derive(Model)]
struct Hotel {
    #[column(primary_key, identity)]
    id: i64,
}

#[derive(Model)]
#[constraint(unique(hotel_id, id))]
struct Guest {
    #[column(primary_key, identity)]
    id: i64,
    hotel_id: i64,
}

#[derive(Model)]
#[model(table = "reservation")]
#[constraint(check = !in_person || room_code != "", field = room_code, message = "Say which room.")]
#[constraint(check = arrives < leaves, name = "reservation_dates", code = "date_order")]
#[constraint(unique(reference, condition = reference != ""), message = "Already imported.")]
#[constraint(exclude(room_code, overlaps(arrives..leaves), condition = status != Status::Cancelled))]
#[constraint(foreign_key(hotel_id, guest_id, references = Guest(hotel_id, id), on_delete = cascade))]
#[constraint(frozen(price, condition = status == Status::Confirmed), message = "The price is final.")]
#[constraint(transition = old.status != Status::Cancelled || new.status == Status::Cancelled)]
struct Reservation {
    #[column(primary_key, identity)]
    id: i64,
    #[constraint(foreign_key(references = Hotel))]
    hotel_id: i64,
    guest_id: i64,
    booked_by: Name,
    #[column(default = true)]
    in_person: bool,
    #[column(varchar = 16)]
    room_code: String,
    reference: String,
    #[column(numeric(9, 2))]
    #[constraint(check = price > 0)]
    price: Decimal,
    arrives: NaiveDate,
    leaves: NaiveDate,
    status: Status,
}

#[test]
fn the_ddl_is_the_same_in_any_order() {
    assert_eq!(schema![Hotel, Guest, Reservation].unwrap().create_sql(), include_str!("hotel.sql"));
    assert_eq!(
        schema![Reservation, Hotel, Guest, Hotel].unwrap().create_sql(),
        include_str!("hotel.sql")
    );
}

#[tokio::test]
async fn the_server_and_validation_give_the_same_violation_first() {
    let oracle = Oracle::new(schema![Hotel, Guest, Reservation]).await;
    let day = NaiveDate::from_ymd_opt(2030, 1, 1).unwrap();
    let mut row = Reservation {
        id: 0,
        hotel_id: 1,
        guest_id: 1,
        booked_by: Name("\t".into()),
        in_person: true,
        room_code: String::new(),
        reference: String::new(),
        price: Decimal::ZERO,
        arrives: day,
        leaves: day,
        status: Status::Held,
    };
    oracle.run("INSERT INTO hotel DEFAULT VALUES; INSERT INTO guest VALUES (1, 1)").await;
    type Mend = fn(&mut Reservation);
    let mends: [(&str, Mend); 4] = [
        ("Give a name.", |row| row.booked_by.0.push('A')),
        ("Arrives must be before leaves.", |row| row.leaves = row.leaves.succ_opt().unwrap()),
        ("Say which room.", |row| row.room_code.push('7')),
        ("Price must be greater than 0.", |row| row.price = Decimal::ONE),
    ];
    let insert = |row: &Reservation| {
        let Reservation { booked_by: Name(name), room_code, price, arrives, leaves, .. } = row;
        format!(
            "INSERT INTO reservation VALUES (DEFAULT, 1, 1, '{name}', DEFAULT, '{room_code}', '', {price}, '{arrives}', '{leaves}', 'held')"
        )
    };
    for (done, (message, mend)) in mends.into_iter().enumerate() {
        let violations = row.validate().unwrap_err();
        assert_eq!((violations.first().message(), violations.len()), (message, mends.len() - done));
        assert_eq!(oracle.agrees(&insert(&row), Err(violations)).await, "23514");
        mend(&mut row);
    }
    assert_eq!(oracle.agrees(&insert(&row), row.validate()).await, "ok");
    assert_eq!(oracle.refusal(&insert(&row)).await.message(), "This reservation overlaps another.");
}

#[test]
fn two_models_on_one_table_are_refused() {
    #[derive(Model)]
    #[model(table = "hotel", schema = "public")]
    struct Inn {
        id: i64,
    }
    let error = schema![Inn, Hotel].unwrap_err().to_string();
    assert_eq!(
        error,
        "`public.hotel` is both the table of `Hotel` and the table of `Inn`; give one another name"
    );
}

#[test]
fn an_indexs_name_is_unique_in_its_schema() {
    #[derive(Model)]
    struct Motel {
        #[constraint(unique, name = "hotel_pkey")]
        id: i64,
    }
    let error = schema![Motel, Hotel].unwrap_err().to_string();
    assert!(
        error
            .starts_with("model `Motel`: the name `hotel_pkey` is also taken by a rule of `Hotel`"),
        "{error}"
    );
}

#[test]
#[allow(clippy::duplicated_attributes, reason = "that is the mistake")]
fn a_rule_that_is_declared_twice_is_refused() {
    #[derive(Model)]
    #[constraint(check = n > 0, check = (n > 0))]
    struct T {
        n: i32,
    }
    let error = schema![T].unwrap_err().to_string();
    assert!(error.contains("is declared twice"), "{error}");
}

#[test]
fn an_error_has_the_kind_of_its_problem() {
    use constraints::SchemaErrorKind::{DuplicateName, InvalidModel, InvalidRawSql, MissingModel};

    #[derive(Model)]
    struct Folder {
        #[column(primary_key)]
        id: i32,
    }
    #[derive(Model)]
    struct File {
        #[constraint(foreign_key(references = Folder))]
        folder: i32,
    }
    #[derive(Model)]
    struct Twice {
        maybe: Option<Option<i32>>,
    }

    let object = |create| constraints::RawSql::new("one", create, "DROP VIEW one");
    let with = |create| constraints::schema![]?.with(object(create));
    let results = [
        constraints::schema![File],
        constraints::schema![Twice],
        with(""),
        with("CREATE VIEW one AS SELECT 1").unwrap().with(object("SELECT 1")),
    ];
    assert_eq!(
        results.map(|it| it.unwrap_err().kind()),
        [MissingModel, InvalidModel, InvalidRawSql, DuplicateName]
    );
}

//! Two versions of a schema that has every kind of thing. The fixtures of format 1 were made from
//! them, so they must not change.

use chrono::NaiveDate;
use constraints::{CustomConstraint, RawSql, Schema, Site, SqlType};
use rust_decimal::Decimal;

use crate::project::models;

pub struct NotReserved;

impl<M> CustomConstraint<M> for NotReserved {
    fn label(&self) -> String {
        "not_reserved".to_owned()
    }

    fn create_sql(&self, site: &Site) -> String {
        format!(
            "ALTER TABLE {} ADD CONSTRAINT {} CHECK (email <> 'root')",
            site.table_sql(),
            site.name_sql()
        )
    }

    fn drop_sql(&self, site: &Site) -> String {
        format!("ALTER TABLE {} DROP CONSTRAINT {}", site.table_sql(), site.name_sql())
    }

    fn message(&self) -> String {
        "That address is reserved.".to_owned()
    }
}

pub fn first() -> Schema {
    #[derive(SqlType)]
    enum Status {
        Held,
        Confirmed,
    }
    models! {
        struct Guest {
            #[column(primary_key, identity)]
            id: i64,
            #[column(varchar = 40)]
            email: String,
            age: Option<i16>,
        }
        struct Booking {
            #[column(primary_key, identity)]
            id: i64,
            guest_id: i64,
            room: i32,
            arrives: NaiveDate,
            leaves: NaiveDate,
            #[column(numeric(9, 2))]
            #[constraint(check = cost > 0)]
            cost: Decimal,
            status: Status,
        }
    }
}

pub const ROWS: &str = "
    INSERT INTO guest (email, age) VALUES ('ann@example.com', 30), ('bo@example.com', 40);
    INSERT INTO booking (guest_id, room, arrives, leaves, cost, status)
    VALUES (1, 7, '2030-01-01', '2030-01-03', 90, 'confirmed'), (2, 7, '2030-01-03', '2030-01-05', 80, 'held')";

pub fn second() -> Schema {
    #[derive(SqlType)]
    enum Status {
        Held,
        Confirmed,
        Cancelled,
    }
    let schema = models! {
        #[constraint(unique(email.to_lowercase(), condition = age > 0), custom = NotReserved)]
        struct Guest {
            #[column(primary_key, identity)]
            id: i64,
            #[column(varchar = 80)]
            email: String,
            #[constraint(check = age >= 18)]
            age: i16,
            tags: Option<Vec<String>>,
        }
        #[model(renamed_from = "booking")]
        #[constraint(exclude(room, overlaps(arrives..leaves), condition = status != Status::Cancelled))]
        #[constraint(unique(room, arrives, include(leaves), nulls_not_distinct, deferred))]
        #[constraint(frozen(condition = status == Status::Confirmed))]
        #[constraint(transition = old.status != Status::Cancelled || new.status == Status::Cancelled)]
        struct Reservation {
            #[column(primary_key, identity)]
            id: i64,
            #[constraint(foreign_key(references = Guest, on_delete = cascade, on_update = restrict, deferred))]
            guest_id: i64,
            room: i32,
            arrives: NaiveDate,
            leaves: NaiveDate,
            #[column(numeric(9, 2), renamed_from = "cost")]
            #[constraint(check = price > 0)]
            price: Decimal,
            #[column(generated = room / 100)]
            floor: i32,
            #[column(default = true)]
            in_person: bool,
            status: Status,
        }
        #[model(schema = "log", partition_by = "RANGE (day)")]
        struct Visit {
            day: NaiveDate,
            #[constraint(foreign_key(references = Guest, on_delete = set_null))]
            guest_id: Option<i64>,
        }
        #[model(view = "SELECT guest_id, sum(price) AS total FROM reservation GROUP BY guest_id")]
        struct Spending {
            guest_id: i64,
            total: Decimal,
        }
    };
    let function = "CREATE FUNCTION answer() RETURNS integer LANGUAGE sql RETURN 42";
    let objects = [
        RawSql::new("answer", function, "DROP FUNCTION answer()").before_tables(),
        RawSql::new(
            "by_guest",
            "CREATE INDEX by_guest ON reservation (guest_id)",
            "DROP INDEX by_guest",
        ),
    ];
    objects.into_iter().try_fold(schema, Schema::with).unwrap()
}

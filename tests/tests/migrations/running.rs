//! What a run reports, and in which order it changes things.

use std::sync::{Arc, Mutex};

use constraints::migrate::ErrorKind;
use constraints_tests::Database;

use crate::project::{Folder, assert_matches, assert_says, rows, started};

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[tokio::test]
async fn progress_goes_to_tracing() {
    let log = Log::default();
    let writer = log.clone();
    // A scoped subscriber can miss a call site that another test's thread is the first to reach.
    tracing_subscriber::fmt().with_ansi(false).with_writer(move || writer.clone()).init();
    let (_database, mut client) = Database::with("").await;
    Folder::with_files(&[("1_traced.sql", "")]).migrator().run(&mut client).await.unwrap();
    let text = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    assert_says(
        text,
        &["applying migration=\"1_traced\"", "applied migration=\"1_traced\" elapsed="],
    );
}

#[test]
fn an_underscore_before_down_is_a_misnamed_file() {
    let folder = Folder::with_files(&[("1_keep_down.sql", "DROP TABLE keep")]);
    assert_says(
        constraints::migrate::Migrator::from_folder(folder.path()).unwrap_err(),
        &["1_keep_down.sql", ".down.sql"],
    );
}

#[tokio::test]
async fn nothing_is_dropped_until_a_key_to_a_new_index_is_validated() {
    use constraints::{Model, schema};
    mod before {
        #[derive(constraints::Model)]
        pub struct Guest {
            #[column(primary_key)]
            id: i32,
            email: String,
        }
        #[derive(constraints::Model)]
        pub struct Booking {
            #[constraint(foreign_key(references = Guest))]
            guest_id: i32,
            email: String,
        }
    }
    #[derive(Model)]
    struct Guest {
        #[column(primary_key)]
        id: i32,
        #[constraint(unique)]
        email: String,
    }
    #[derive(Model)]
    struct Booking {
        #[constraint(foreign_key(references = Guest(email)))]
        email: String,
    }

    let folder = Folder::of(&[&schema![before::Guest, before::Booking].unwrap()]);
    let (_database, mut client) = started(
        &folder,
        "INSERT INTO guest VALUES (1, 'a'); INSERT INTO booking VALUES (1, 'typo')",
    )
    .await;
    let after = schema![Guest, Booking].unwrap();
    folder.generator(&after).allow_loss("booking.guest_id").write("by_email").unwrap();
    assert_eq!(
        folder.migrator().run(&mut client).await.unwrap_err().kind(),
        ErrorKind::BrokenRules
    );
    rows(&client, "UPDATE booking SET email = guest.email FROM guest WHERE guest.id = guest_id")
        .await;
    folder.migrator().run(&mut client).await.unwrap();
    assert_matches(&mut client, &after).await;
}

//! Every write, on the column types and keys that databases made by others have.

use std::net::IpAddr;

use constraints::db::{self, ErrorKind, Found, Lock, UniqueRule, Upserted};
use constraints::prelude::*;
use constraints::types::{CiText, Interval, Json, JsonText, Range};
use constraints_tests::Database;
use serde::{Deserialize, Serialize};

use super::driver::{Client, models};
use super::with;
use crate::stage::{count, kind, refusal, text};

#[derive(SqlType, Clone, Copy, Debug, PartialEq)]
#[sql_type(native = "mood")]
enum Mood {
    Sad,
    Fine,
    Happy,
}

#[derive(SqlType, Clone, Copy, Debug, PartialEq)]
#[sql_type(domain = "cheer")]
#[constraint(check = self > Mood::Sad, message = "Cheer up.")]
struct Cheer(Mood);

#[derive(SqlType, Clone, Debug, PartialEq)]
#[sql_type(domain = "code", varchar = 3)]
#[constraint(check = sql("VALUE <> 'no'"), name = "code_allowed", message = "Not that code.")]
struct Code(String);

#[derive(SqlType, Clone, Copy, Debug, PartialEq)]
#[sql_type(domain = "percent")]
#[constraint(check = self <= 100, message = "At most all of it.")]
struct Percent(i32);

#[derive(Serialize, Deserialize, Clone, Debug, PartialEq)]
struct Settings {
    theme: String,
}

#[derive(Model, Clone, Debug, PartialEq)]
#[constraint(primary_key(login, cheer), name = "pk_booth", message = "Been here.")]
#[constraint(exclude(country, overlaps(hours)), message = "Those hours are taken.")]
struct Booth {
    cheer: Cheer,
    login: CiText,
    #[column(serial)]
    ticket: i32,
    #[column(identity = always)]
    number: i64,
    #[column(version)]
    version: i32,
    #[column(char = 3)]
    country: String,
    mood: Option<Mood>,
    moods: Vec<Mood>,
    code: Code,
    share: Percent,
    shares: Vec<Percent>,
    #[column(sql_type = "tsvector")]
    words: String,
    #[column(sql_type = "bit(3)")]
    flags: String,
    #[column(sql_type = "point")]
    place: Option<String>,
    from: IpAddr,
    hours: Range<i32>,
    stay: Interval,
    settings: Json<Settings>,
    raw: JsonText,
    #[column(skip)]
    preview: Option<String>,
}

fn booth(login: &str, hour: i32) -> Booth {
    Booth {
        cheer: Cheer(Mood::Fine),
        login: login.into(),
        ticket: 0,
        number: 0,
        version: 0,
        country: "de ".into(),
        mood: Some(Mood::Sad),
        moods: vec![Mood::Happy, Mood::Sad],
        code: Code("abc".into()),
        share: Percent(5),
        shares: vec![Percent(1), Percent(100)],
        words: "'a' 'b'".into(),
        flags: "101".into(),
        place: Some("(1,2)".into()),
        from: "10.0.0.1".parse().unwrap(),
        hours: (hour..hour + 1).into(),
        stay: Interval::new(1, 2, 3),
        settings: Json(Settings { theme: "dark".into() }),
        raw: r#"{"b": 1,  "a": 2}"#.into(),
        preview: None,
    }
}

fn key(login: &str) -> (CiText, Cheer) {
    (login.into(), Cheer(Mood::Fine))
}

/// The row without what the server assigns.
fn given(stored: &Booth) -> Booth {
    Booth { ticket: 0, number: 0, version: 0, ..stored.clone() }
}

async fn booths() -> (Database, Client) {
    with(&constraints::schema![Booth].unwrap().create_sql()).await
}

#[tokio::test]
async fn each_insert_stores_and_reads_back_each_type() {
    let (_database, mut client) = booths().await;
    let rows: Vec<_> = (0..8).map(|n| booth(&format!("User{n}"), n)).collect();
    let rule = UniqueRule::primary_key;

    let mut stored = vec![rows[0].insert(&client).await.unwrap()];
    stored.extend(Booth::insert_many(&client, &rows[1..3]).await.unwrap());
    stored.push(rows[3].get_or_create(&client, rule()).await.unwrap().into_inner());
    assert!(matches!(rows[4].upsert(&client, rule()).await, Ok(Upserted::Inserted(_))));
    assert_eq!(Booth::insert_only(&client, &rows[5..6]).await.unwrap(), 1);
    db::atomic(&mut client, async |tx| Booth::copy_in(tx, &rows[6..7]).await).await.unwrap();
    let old = Booth { ticket: 50, number: 60, ..rows[7].clone() };
    assert_eq!(Booth::import(&client, std::slice::from_ref(&old)).await.unwrap(), [old]);
    for n in 4..8 {
        stored.push(Booth::get(&client, key(&format!("uSER{n}"))).await.unwrap());
    }
    assert_eq!(stored.iter().map(given).collect::<Vec<_>>(), rows);

    let next = booth("next", 9).insert(&client).await.unwrap();
    assert_eq!((next.ticket, next.number), (51, 61));
    let again = booth("USER0", 20).get_or_create(&client, rule()).await.unwrap();
    assert_eq!(again, Found::Existing(stored[0].clone()));
}

#[tokio::test]
async fn each_update_lock_and_delete_finds_its_row_as_the_keys_types_compare() {
    let (_database, mut client) = booths().await;
    let rows: Vec<_> =
        ["Ann", "Bo", "Cy", "Di"].into_iter().zip(0..).map(|(it, n)| booth(it, n)).collect();
    let mut stored = Booth::insert_many(&client, &rows).await.unwrap();
    let columns = Booth::COLUMNS;

    let update = Booth::update(key("ANN")).set(columns.mood, Some(Mood::Happy));
    let update = update.set(columns.flags, "111".to_owned()).set(columns.shares, vec![Percent(7)]);
    let update = update
        .only_if(columns.cheer, Cheer(Mood::Fine))
        .only_if(columns.shares, rows[0].shares.clone());
    let update = update
        .only_if(columns.raw, rows[0].raw.clone())
        .only_if(columns.place, rows[0].place.clone());
    let ann = update.run(&client).await.unwrap();
    assert_eq!(
        (ann.mood, ann.flags.as_str(), &ann.shares),
        (Some(Mood::Happy), "111", &vec![Percent(7)])
    );
    let always = Booth::update(key("ann")).set(columns.number, 1).run(&client).await;
    assert_eq!(kind(always), ErrorKind::Usage);

    stored[1].moods.clear();
    assert_eq!(stored[1].update_versioned(&client).await.unwrap().moods, []);
    stored[2].words = "'c'".into();
    let many = Booth::update_many(&stored[2..]).set(columns.words).set(columns.moods);
    assert_eq!(many.only_if_versions().run(&client).await.unwrap()[0].words, "'c'");
    let on_conflict = UniqueRule::primary_key().update(columns.code);
    let upserted =
        Booth { code: Code("new".into()), ..booth("DI", 30) }.upsert(&client, on_conflict).await;
    assert!(matches!(upserted, Ok(Upserted::Updated(it)) if it.code.0 == "new"));

    db::atomic(&mut client, async |tx| {
        let mut locked =
            Booth::lock_many(tx, &[key("bo"), key("BO"), key("cy")], Lock::default()).await?;
        locked[0].cheer = Cheer(Mood::Happy);
        locked[0].preview = Some("kept".into());
        locked[0].save(tx).await?;
        assert!(locked[0].preview.is_some());
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
    Booth::delete(&client, ("bo".into(), Cheer(Mood::Happy))).await.unwrap();
    assert_eq!(Booth::delete_many(&client, &[key("CY"), key("nobody")]).await.unwrap(), 1);
    Booth::delete_many_versioned(&client, &[ann]).await.unwrap();
    assert_eq!(text(&client, "(SELECT login FROM booth)").await, "Di");
    // A key that its domain refuses is the key of no row.
    assert_eq!(
        kind(Booth::get(&client, ("Di".into(), Cheer(Mood::Sad))).await),
        ErrorKind::NotFound
    );
}

#[tokio::test]
async fn validation_with_the_database_gives_the_verdict_of_the_write() {
    let (_database, client) = booths().await;
    let first = booth("Ann", 1).insert(&client).await.unwrap();
    first.validate_db(&client).await.unwrap();
    for (row, message) in [
        (booth("ANN", 2), "Been here."),
        (Booth { country: "de".into(), ..booth("Bo", 1) }, "Those hours are taken."),
        (Booth { share: Percent(101), ..booth("Bo", 2) }, "At most all of it."),
        (Booth { shares: vec![Percent(101)], ..booth("Bo", 2) }, "At most all of it."),
        (Booth { cheer: Cheer(Mood::Sad), ..booth("Bo", 2) }, "Cheer up."),
        (Booth { code: Code("no".into()), ..booth("Bo", 2) }, "Not that code."),
    ] {
        assert_eq!(refusal(row.validate_db_new(&client).await), message);
        assert_eq!(refusal(row.insert(&client).await), message);
    }
    let error = Booth::insert_many(&client, &[booth("Bo", 2), booth("aNN", 3)]).await.unwrap_err();
    assert_eq!(error.refused_rows().map(|(index, _)| index).collect::<Vec<_>>(), [1]);
    let more = Booth::update(key("ann")).set_sql(Booth::COLUMNS.share, "share + 99", []);
    assert_eq!(refusal(more.run(&client).await), "At most all of it.");
    assert_eq!(count(&client, "booth").await, 1);
}

#[tokio::test]
async fn a_value_is_refused_and_never_cut_to_fit() {
    let (_database, client) = booths().await;
    for row in [
        Booth { code: Code("abcd".into()), ..booth("Ann", 1) },
        Booth { flags: "1011".into(), ..booth("Ann", 1) },
        Booth { place: Some("nowhere".into()), ..booth("Ann", 1) },
    ] {
        assert_eq!(kind(row.insert(&client).await), ErrorKind::Refused, "{row:?}");
        assert_eq!(kind(Booth::insert_many(&client, &[row]).await), ErrorKind::Refused);
    }
    assert_eq!(count(&client, "booth").await, 0);
}

#[derive(Model, Clone, Debug, PartialEq)]
struct Diary {
    #[column(primary_key)]
    mood: Mood,
    moods: Vec<Mood>,
    share: Percent,
    shares: Vec<Percent>,
    login: CiText,
    #[column(char = 2)]
    country: String,
    #[column(server_default = Mood::Fine)]
    usual: Mood,
}

#[tokio::test]
async fn named_types_are_read_from_any_query_and_an_unknown_label_stores_nothing() {
    let (_database, mut client) = with(&constraints::schema![Diary].unwrap().create_sql()).await;
    let (moods, shares, country) = (vec![Mood::Sad], vec![Percent(2)], "de".into());
    let diary = Diary {
        mood: Mood::Sad,
        moods,
        share: Percent(1),
        shares,
        login: "A".into(),
        country,
        usual: Mood::Fine,
    };
    diary.insert(&client).await.unwrap();
    let read = db::atomic(&mut client, async |tx| models::<Diary>(tx, "SELECT * FROM diary").await);
    assert_eq!(read.await.unwrap(), std::slice::from_ref(&diary));

    client.batch_execute("ALTER TYPE mood ADD VALUE 'odd'").await.unwrap();
    client.batch_execute("ALTER TABLE diary ALTER usual SET DEFAULT 'odd'").await.unwrap();
    assert_eq!(kind(Diary { mood: Mood::Happy, ..diary }.insert(&client).await), ErrorKind::Decode);
    assert_eq!(count(&client, "diary").await, 1);
}

#[derive(Model, Debug)]
#[model(partition_by = range(day), partition(name = "entry_early", from = 0, to = 10))]
struct Entry {
    #[column(primary_key)]
    day: i32,
}

#[tokio::test]
async fn a_row_that_fits_no_partition_is_a_violation() {
    let (_database, client) = with(&constraints::schema![Entry].unwrap().create_sql()).await;
    Entry { day: 9 }.insert(&client).await.unwrap();
    let expected = refusal(Entry { day: 10 }.insert(&client).await);
    assert_eq!(refusal(Entry::update(9).add(Entry::COLUMNS.day, 1).run(&client).await), expected);
    assert_eq!(
        refusal(Entry { day: 9 }.insert(&client).await),
        "An entry with this day already exists."
    );
}

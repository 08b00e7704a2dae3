//! Fields that are no column, and groups of fields that models share.

use chrono::{DateTime, Utc};
use constraints::prelude::*;
use constraints::{Column, Fields, Keyed, Versioned, schema};

use crate::oracle::{Oracle, names};

#[derive(Fields, Clone, Debug, Default, PartialEq)]
struct Stamps {
    #[column(server_default = now(), index)]
    created_at: DateTime<Utc>,
    #[column(version)]
    revision: i32,
}

#[derive(Fields, Clone, Debug, Default, PartialEq)]
struct Base {
    #[column(primary_key, identity)]
    id: i64,
    #[column(flatten)]
    stamps: Stamps,
    #[column(skip)]
    is_new: bool,
}

#[derive(SqlType, Clone, Debug, Default, PartialEq)]
#[constraint(check = self <= 100)]
struct Percent(i32);

#[derive(Fields, Clone, Debug, Default, PartialEq)]
#[constraint(check = net >= 0, message = "No debts.")]
#[constraint(transition = new.net >= old.net)]
struct Price {
    #[column(default = 0)]
    net: i32,
    tax: Percent,
    #[column(generated = net + tax)]
    gross: i32,
    #[column(varchar = 3)]
    currency: String,
}

#[derive(Model, Clone, Debug, Default, PartialEq)]
#[model(index(name, desc(base.stamps.created_at)))]
#[constraint(unique(name, price.currency), check = price.net <= limit)]
#[constraint(frozen(condition = sold))]
struct Offer {
    #[column(flatten)]
    base: Base,
    name: String,
    #[column(skip)]
    preview: Option<String>,
    #[column(flatten)]
    price: Price,
    limit: i32,
    sold: bool,
}

#[derive(Model, Clone, Debug, Default, PartialEq)]
#[constraint(primary_key(price.currency, offer))]
struct Bid {
    #[constraint(foreign_key(references = Offer))]
    offer: i64,
    #[column(flatten)]
    price: Price,
}

#[derive(Model)]
#[constraint(foreign_key(name, currency, references = Offer(name, price.currency)))]
struct Listing {
    name: String,
    currency: String,
}

fn offer(net: i32, tax: i32, currency: &str) -> Offer {
    let price = Price { net, tax: Percent(tax), gross: 0, currency: currency.to_owned() };
    Offer { name: "lamp".to_owned(), price, limit: 50, ..Offer::default() }
}

async fn database() -> Oracle {
    Oracle::new(schema![Offer, Bid, Listing]).await
}

#[tokio::test]
async fn a_groups_columns_stand_in_its_place_and_its_rules_are_each_models_own() {
    let db = database().await;
    let columns = "SELECT string_agg(attname, ' ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = 'offer'::regclass AND attnum > 0";
    assert_eq!(
        db.text(columns).await,
        "id created_at revision name net tax gross currency limit sold"
    );
    let expected = [
        "offer_created_at_idx: btree (created_at)",
        "offer_name_created_at_idx: btree (name, created_at DESC)",
        "offer_name_currency_key: btree (name, currency)",
        "offer_pkey: btree (id)",
    ];
    assert_eq!(db.indexes("offer").await, expected);
    let expected = [
        "bid_net_check: CHECK ((net >= 0))",
        "bid_offer_fkey: FOREIGN KEY (offer) REFERENCES offer(id)",
        "bid_pkey: PRIMARY KEY (currency, offer)",
        "bid_tax_check: CHECK ((tax <= 100))",
    ];
    assert_eq!(db.constraints("bid").await, expected);
}

#[tokio::test]
async fn validation_agrees_with_the_server_on_rules_in_and_across_groups() {
    let db = database().await;
    let cases = [
        (1, 1, "EUR", "ok"),
        (-1, 1, "USD", "23514"),
        (1, 101, "USD", "23514"),
        (51, 1, "USD", "23514"),
        (1, 1, "EURO", "22001"),
        (i32::MAX, 1, "USD", "22003"),
    ];
    for (net, tax, currency, expected) in cases {
        let sql = format!(
            "INSERT INTO offer VALUES (DEFAULT, DEFAULT, 0, 'lamp', {net}, {tax}, DEFAULT, '{currency}', 50, false)"
        );
        assert_eq!(db.agrees(&sql, offer(net, tax, currency).validate()).await, expected);
    }
    let refused = offer(-1, 0, "").validate().unwrap_err();
    assert_eq!((refused.first().message(), refused.first().fields()), ("No debts.", &["net"][..]));
    assert!(offer(-1, 0, "").validate_except(&["net"]).is_ok());
    let batch =
        Offer::validate_batch(&[offer(1, 1, "EUR"), offer(1, 1, "USD"), offer(2, 2, "EUR")])
            .unwrap_err();
    assert_eq!(
        Vec::from_iter(batch.iter().map(|(row, it)| (row, it.first().fields()))),
        [(2, &["name", "currency"][..])]
    );

    let old = offer(1, 1, "EUR");
    assert_eq!(
        db.agrees("UPDATE offer SET net = 0", offer(0, 1, "EUR").validate_change(&old)).await,
        "23514"
    );
    let sold = Offer { sold: true, ..old.clone() };
    assert_eq!(db.agrees("UPDATE offer SET sold = true", sold.validate_change(&old)).await, "ok");
    let changed = Offer { sold: true, ..offer(1, 2, "EUR") };
    assert_eq!(
        db.agrees("UPDATE offer SET tax = 2", changed.validate_change(&sold)).await,
        "23514"
    );
    assert!(
        names(Offer { preview: Some(String::new()), ..sold.clone() }.validate_change(&sold))
            .is_empty()
    );
}

#[tokio::test]
async fn writes_take_the_key_the_version_and_the_columns_from_groups() {
    fn is_versioned(_: &impl Versioned) {}

    let db = database().await;
    let stored = Offer { preview: Some("x".to_owned()), ..offer(10, 2, "EUR") }
        .insert(&db.client)
        .await
        .unwrap();
    is_versioned(&stored);
    assert_eq!((stored.base.id, stored.price.gross, &stored.preview), (1, 12, &None));
    assert!(stored.base.stamps.created_at > DateTime::UNIX_EPOCH);

    let net: Column<Offer, i32> = Offer::COLUMNS.price.net;
    assert_eq!(Offer::COLUMNS.base.stamps.revision.name(), "revision");
    let raised = Offer::update(1).set(net, 20).run(&db.client).await.unwrap();
    assert_eq!(
        (raised.price.gross, raised.base.stamps.revision),
        (22, stored.base.stamps.revision + 1)
    );
    let refused = Offer::update(1).set(net, 51).run(&db.client).await.unwrap_err();
    assert_eq!(refused.violations().unwrap().first().constraint(), Some("offer_limit_net_check"));

    let bid = Bid { offer: 1, price: raised.price }.insert(&db.client).await.unwrap();
    let key: <Bid as Keyed>::Key = ("EUR".to_owned(), 1);
    assert_eq!(
        Bid::update(key).set(Bid::COLUMNS.price.net, 20).run(&db.client).await.unwrap(),
        bid
    );
}

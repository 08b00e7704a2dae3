//! The shop as a process, under 64 clients that compete for too little stock.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufRead;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

const CLIENTS: u64 = 64;
const REQUESTS: usize = 10_000;

struct Shop(Child);

impl Shop {
    fn start() -> (Self, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_shop"));
        command.env("PORT", "0").stdout(Stdio::piped()).stderr(Stdio::null());
        let mut shop = Self(command.spawn().unwrap());
        let mut line = String::new();
        std::io::BufReader::new(shop.0.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let address = line.trim().strip_prefix("listening on ");
        (shop, address.expect("the shop did not start; `cargo run -p shop` says why").to_owned())
    }
}

impl Drop for Shop {
    fn drop(&mut self) {
        // As Ctrl-C does, which lets it drop its database.
        _ = Command::new("sh").args(["-c", &format!("kill -INT {}", self.0.id())]).status();
        _ = self.0.wait();
    }
}

struct Browser(BufReader<TcpStream>);

impl Browser {
    async fn open(address: &str) -> Self {
        Self(BufReader::new(TcpStream::connect(address).await.unwrap()))
    }

    async fn ask(&mut self, target: &str, body: Value) -> (u16, Value) {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let (status, reply) = self.send(target, "application/json", &body).await;
        (status, serde_json::from_str(&reply).unwrap_or_default())
    }

    async fn send(&mut self, target: &str, content_type: &str, body: &str) -> (u16, String) {
        let request = format!(
            "{target} HTTP/1.1\r\nhost: shop\r\ncontent-type: {content_type}\r\n\
             content-length: {}\r\n\r\n{body}",
            body.len(),
        );
        self.0.write_all(request.as_bytes()).await.unwrap();
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert_ne!(self.0.read_line(&mut head).await.unwrap(), 0, "the shop hung up");
        }
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        self.0.read_exact(&mut body).await.unwrap();
        (head[9..12].parse().unwrap(), String::from_utf8(body).unwrap())
    }

    async fn stock(&mut self) -> BTreeMap<i64, i64> {
        let (_, products) = self.ask("GET /products", Value::Null).await;
        let pair = |it: &Value| (it["id"].as_i64().unwrap(), it["in_stock"].as_i64().unwrap());
        products.as_array().unwrap().iter().map(pair).collect()
    }
}

/// What one client was told.
#[derive(Default)]
struct Told {
    statuses: Vec<u16>,
    /// Each order, with its products and their quantities.
    placed: Vec<(i64, Vec<(i64, i64)>)>,
    cancelled: Vec<i64>,
    emails: Vec<String>,
    sold_out: usize,
}

async fn shopper(address: String, seed: u64) -> Told {
    static SENT: AtomicUsize = AtomicUsize::new(0);
    let (mut browser, mut told) = (Browser::open(&address).await, Told::default());
    let mut random = fastrand::Rng::with_seed(seed);
    while SENT.fetch_add(1, Relaxed) < REQUESTS {
        let (product, latest) = (random.i64(1..=5), told.placed.last().map_or(1, |order| order.0));
        let status = match random.u8(..20) {
            0..12 => {
                let mut wish = || match random.u8(..50) {
                    0 => (5, 1),
                    1 => (1, [0, -1, i32::MIN.into(), i32::MAX.into()][random.usize(..4)]),
                    2 => (4, 1),
                    _ => (random.i64(1..=3), random.i64(1..=3)),
                };
                let mut wishes = vec![wish(), wish()];
                wishes.truncate(random.usize(1..=2));
                let items = wishes.iter().map(|it| json!({ "product_id": it.0, "quantity": it.1 }));
                let customer = if random.u8(..50) == 0 { -1 } else { 1 };
                let basket = json!({ "customer_id": customer, "items": Vec::from_iter(items) });
                let (status, reply) = browser.ask("POST /orders", basket).await;
                told.sold_out +=
                    usize::from(reply.to_string().contains("Not enough are in stock."));
                if status == 200 {
                    told.placed.push((reply["id"].as_i64().unwrap(), wishes));
                }
                status
            }
            12..15 => {
                // Often the same order again, or another client's.
                let order = latest - random.i64(0..3);
                let (status, _) =
                    browser.ask(&format!("POST /orders/{order}/cancel"), Value::Null).await;
                told.cancelled.extend((status == 200).then_some(order));
                status
            }
            15..17 => {
                let ending = ["@a.example", "@A.example", "", "@\0"][random.usize(..4)];
                let email = format!("user{}{ending}", random.u8(..100));
                let (status, _) = browser.ask("POST /customers", json!({ "email": email })).await;
                told.emails.extend((status == 200).then(|| email.to_lowercase()));
                status
            }
            17 => {
                let cents = json!({ "cents": random.i64(-100..5000) });
                browser.ask(&format!("PUT /products/{product}/price"), cents).await.0
            }
            18 => browser.ask(&format!("DELETE /products/{product}"), Value::Null).await.0,
            _ => browser.ask(&format!("GET /orders/{latest}"), Value::Null).await.0,
        };
        told.statuses.push(status);
    }
    told
}

#[tokio::test]
async fn ten_thousand_requests_oversell_nothing_and_get_no_500() {
    let (_shop, address) = Shop::start();
    let mut owner = Browser::open(&address).await;
    let mut expected = owner.stock().await;
    assert_eq!(owner.ask("POST /customers", json!({ "email": "first@a.example" })).await.0, 200);
    // A cancelled order keeps every product from being withdrawn.
    let items =
        Vec::from_iter(expected.keys().map(|id| json!({ "product_id": id, "quantity": 1 })));
    assert_eq!(owner.ask("POST /orders", json!({ "customer_id": 1, "items": items })).await.0, 200);
    assert_eq!(owner.ask("POST /orders/1/cancel", Value::Null).await.0, 200);

    let shoppers =
        Vec::from_iter((0..CLIENTS).map(|seed| tokio::spawn(shopper(address.clone(), seed))));
    let mut all = Vec::new();
    for shopper in shoppers {
        all.push(shopper.await.unwrap());
    }

    let statuses = Vec::from_iter(all.iter().flat_map(|told| told.statuses.clone()));
    assert_eq!(statuses.len(), REQUESTS);
    assert_eq!(BTreeSet::from_iter(statuses), [200, 404, 409, 422].into());
    assert!(all.iter().map(|told| told.sold_out).sum::<usize>() > 100, "the stock must run out");

    let emails = Vec::from_iter(all.iter().flat_map(|told| &told.emails));
    assert_eq!(BTreeSet::from_iter(&emails).len(), emails.len(), "an email was taken twice");

    let mut standing = BTreeMap::from_iter(all.iter().flat_map(|told| told.placed.clone()));
    for order in all.iter().flat_map(|told| &told.cancelled) {
        assert!(standing.remove(order).is_some(), "order {order} was cancelled twice");
    }
    for (product, quantity) in standing.values().flatten() {
        *expected.get_mut(product).unwrap() -= quantity;
    }
    assert!(expected.values().all(|left| *left >= 0), "oversold: {expected:?}");
    assert_eq!(owner.stock().await, expected, "the stock is not what the clients were told");
}

#[tokio::test]
async fn a_refused_form_comes_back_with_its_values_as_text_and_each_message_by_its_field() {
    let (_shop, address) = Shop::start();
    let mut browser = Browser::open(&address).await;
    let mut submit =
        async |body| browser.send("POST /", "application/x-www-form-urlencoded", body).await;
    let beside = |field: &str, message: &str| {
        format!(r#"id="{field}-problems"><p class="problem">{message}</p></div>"#)
    };

    let (status, page) = submit("email=%22%3E%3Cscript%3E&nickname=&birth_year=1800").await;
    assert_eq!(status, 422);
    assert!(
        page.contains(r#"value="&quot;&gt;&lt;script&gt;""#) && !page.contains("<script"),
        "{page}"
    );
    assert!(page.contains(&beside("email", "Give an email address.")), "{page}");
    assert!(
        page.contains(&beside("birth_year", "Year of birth must be between 1900 and 2100.")),
        "{page}"
    );
    let (_, page) = submit("email=a@b&nickname=&birth_year=soon").await;
    assert!(
        page.contains(&beside("birth_year", "Enter a whole number.")) && page.contains("soon"),
        "{page}"
    );

    assert_eq!(submit("email=ann@a.example&nickname=Ann&birth_year=").await.0, 200);
    let (_, page) = submit("email=ANN@a.example&nickname=Other&birth_year=").await;
    assert!(page.contains(&beside("email", "This email address has an account.")), "{page}");
    assert!(page.contains(r#"value="Other""#), "{page}");
}

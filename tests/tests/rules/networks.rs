//! `inet` and `cidr` columns, and the operators on them.

use std::net::{IpAddr, Ipv4Addr};

use constraints::db::Record;
use constraints::{Model, schema};
use ipnet::IpNet;

use crate::cases::rules;
use crate::oracle::Oracle;

fn net(text: &str) -> IpNet {
    text.parse().unwrap()
}

fn ip(text: &str) -> IpAddr {
    text.parse().unwrap()
}

rules! {
    a_network_contains_itself_and_no_other_family { a: IpNet } inet("10.0.0.0/8").contains(&a) => r#"'10.0.0.0/8'::inet >>= "a""#;
        [net("10.1.2.3/8")] "'10.1.2.3/8'" => "ok",
        [net("10.0.0.0/7")] "'10.0.0.0/7'" => "23514",
        [net("a00::/8")] "'a00::/8'" => "23514",

    a_mapped_address_is_ipv6 { a: IpAddr } a.is_ipv4() => r#"family("a") = 4"#;
        [ip("1.2.3.4")] "'1.2.3.4'" => "ok",
        [ip("::ffff:1.2.3.4")] "'::ffff:1.2.3.4'" => "23514",

    networks_are_ordered_by_prefix_before_host { a: IpNet, b: IpNet } a < b => r#""a" < "b""#;
        [net("10.9.0.0/8"), net("10.1.0.0/16")] "'10.9.0.0/8', '10.1.0.0/16'" => "ok",
        [net("::/0"), net("1.0.0.0/8")] "'::/0', '1.0.0.0/8'" => "23514",

    a_network_has_a_prefix { a: IpNet } a.prefix_len() >= 8 && a == a.trunc() => r#"masklen("a") >= 8 AND "a" = network("a")"#;
        [net("10.0.0.0/8")] "'10.0.0.0/8'" => "ok",
        [net("10.0.0.1/8")] "'10.0.0.1/8'" => "23514",
        [net("0.0.0.0/0")] "'0.0.0.0/0'" => "23514",
}

#[derive(Clone, Debug, PartialEq, Model)]
#[constraint(check = subnet.contains(&gateway))]
struct Site {
    #[column(primary_key)]
    id: i32,
    #[column(cidr)]
    subnet: IpNet,
    gateway: IpAddr,
    servers: Vec<Ipv4Addr>,
}

fn site() -> Site {
    let (subnet, gateway) = (net("2001:db8::/32"), ip("2001:db8::1"));
    Site { id: 1, subnet, gateway, servers: vec![Ipv4Addr::new(192, 0, 2, 1)] }
}

#[tokio::test]
async fn a_cidr_refuses_host_bits() {
    let oracle = Oracle::new(schema![Site]).await;
    let row = Site { subnet: net("2001:db8::1/32"), ..site() };
    let insert = "INSERT INTO site VALUES (1, '2001:db8::1/32', '2001:db8::1', '{}')";
    assert_eq!(oracle.agrees(insert, row.validate()).await, "22P02");
    assert_eq!(row.validate().unwrap_err().first().fields(), ["subnet"]);
    assert!(row.insert(&oracle.client).await.is_err());

    let outside = Site { gateway: ip("::1"), ..site() }.validate().unwrap_err();
    assert_eq!(outside.first().message(), "Gateway must be within subnet.");
}

#[tokio::test]
async fn a_netmask_that_an_address_cannot_hold_is_an_error() {
    let oracle = Oracle::new(schema![Site]).await;
    assert_eq!(site().insert(&oracle.client).await.unwrap(), site());
    oracle.run("UPDATE site SET gateway = '2001:db8::1/64'").await;

    let error = Site::find(&oracle.client, 1).await.unwrap_err();
    assert!(format!("{:#}", anyhow::Error::from(error)).contains("netmask /64"));
    assert!(
        Site::update(1).set(Site::COLUMNS.servers, Vec::new()).run(&oracle.client).await.is_err()
    );
    assert_eq!(oracle.text("SELECT servers FROM site").await, "{192.0.2.1}");
}

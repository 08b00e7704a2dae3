//! Keys as existing schemas have them.

use constraints::types::Range;
use constraints::{Keyed, Model, SqlType, schema};

use crate::oracle::{Oracle, names};

#[tokio::test]
async fn a_primary_key_has_its_own_name_order_and_message() {
    #[derive(Model)]
    #[constraint(
        primary_key(shop, id, include(title), with(fillfactor = 80)),
        name = "pk",
        message = "Reviewed already."
    )]
    struct Review {
        id: i32,
        shop: String,
        title: String,
    }
    #[derive(Model)]
    #[constraint(foreign_key(shop, review, references = Review))]
    struct Reply {
        review: i32,
        shop: String,
    }

    let _: <Review as Keyed>::Key = (String::new(), 1_i32);
    let db = Oracle::new(schema![Review, Reply]).await;
    assert_eq!(
        db.indexes("review").await,
        ["pk: btree (shop, id) INCLUDE (title) WITH (fillfactor='80')"]
    );
    assert_eq!(
        db.constraints("reply").await,
        ["reply_shop_review_fkey: FOREIGN KEY (shop, review) REFERENCES review(shop, id)"]
    );
    let rows = [(); 2].map(|()| Review { id: 1, shop: "a".to_owned(), title: String::new() });
    let own = Review::validate_batch(&rows).unwrap_err().get(1).unwrap().clone();
    assert_eq!(own.first().message(), "Reviewed already.");
    assert_eq!(
        db.agrees("INSERT INTO review VALUES (1, 'a', ''), (1, 'a', '')", Err(own)).await,
        "23505"
    );
}

#[tokio::test]
async fn a_unique_index_is_no_constraint_and_can_be_referred_to() {
    #[derive(Model)]
    #[constraint(unique(code, index), unique(desc(rank), opclass(name, "text_pattern_ops")))]
    struct Country {
        code: i16,
        rank: i32,
        name: String,
    }
    #[derive(Model)]
    struct City {
        #[constraint(foreign_key(references = Country(code)))]
        country: i64,
    }

    let db = Oracle::new(schema![Country, City]).await;
    assert!(db.constraints("country").await.is_empty());
    let expected = [
        "country_code_key: btree (code)",
        "country_rank_name_key: btree (rank DESC, name text_pattern_ops)",
    ];
    assert_eq!(db.indexes("country").await, expected);
    db.run("INSERT INTO country VALUES (1, 1, 'a'); INSERT INTO city VALUES (1)").await;
    let country = |code, rank| Country { code, rank, name: "a".to_owned() };
    for (code, rank) in [(1, 2), (2, 1)] {
        let own = Country::validate_batch(&[country(1, 1), country(code, rank)]).unwrap_err();
        let sql = format!("INSERT INTO country VALUES ({code}, {rank}, 'a')");
        assert_eq!(db.agrees(&sql, Err(own.get(1).unwrap().clone())).await, "23505");
    }
    assert_eq!(
        db.refusal("INSERT INTO city VALUES (100000)").await.message(),
        "This country does not exist."
    );
}

#[tokio::test]
async fn a_field_may_have_the_name_of_a_later_option() {
    #[derive(Model)]
    #[model(index(name, using))]
    #[constraint(unique(name, index))]
    struct Slot {
        name: String,
        index: i32,
        using: i32,
    }

    let db = Oracle::new(schema![Slot]).await;
    assert_eq!(db.constraints("slot").await, ["slot_name_index_key: UNIQUE (name, index)"]);
}

#[tokio::test]
async fn a_foreign_key_refers_to_any_type_that_the_server_compares() {
    #[derive(Model)]
    struct Parent {
        #[column(primary_key)]
        id: i32,
        #[column(varchar = 5)]
        #[constraint(unique)]
        name: String,
        #[column(char = 2)]
        #[constraint(unique)]
        code: String,
        #[constraint(unique)]
        amount: rust_decimal::Decimal,
        #[constraint(unique)]
        at: chrono::NaiveDateTime,
        #[constraint(unique)]
        weight: f64,
    }
    #[derive(SqlType)]
    #[sql_type(domain = "parent_id")]
    struct ParentId(i64);
    #[derive(SqlType)]
    enum Code {
        Ab,
    }
    #[derive(Model)]
    struct Child {
        #[constraint(foreign_key(references = Parent))]
        small: i16,
        #[constraint(foreign_key(references = Parent))]
        big: Option<i64>,
        #[constraint(foreign_key(references = Parent(name)), foreign_key(references = Parent(code)))]
        text: String,
        #[constraint(foreign_key(references = Parent(amount)))]
        whole: i32,
        #[constraint(foreign_key(references = Parent(at)))]
        day: chrono::NaiveDate,
        #[constraint(foreign_key(references = Parent), foreign_key(references = Parent(weight)))]
        domain: Option<ParentId>,
        #[constraint(foreign_key(references = Parent(weight)))]
        exact: rust_decimal::Decimal,
        #[constraint(foreign_key(references = Parent(name)))]
        code: Code,
    }

    let db = Oracle::new(schema![Parent, Child]).await;
    db.run("INSERT INTO parent VALUES (1, 'ab', 'ab', 2.0, '2030-01-01', 1)").await;
    db.run("INSERT INTO child VALUES (1, 1, 'ab', 2, '2030-01-01', 1, 1, 'ab')").await;
    assert_eq!(db.refusal("UPDATE child SET big = 5000000000").await.fields(), ["big"]);
}

#[tokio::test]
async fn match_full_refuses_a_key_that_is_partly_null() {
    #[derive(Model)]
    #[constraint(primary_key(a, b))]
    struct Parent {
        a: i32,
        b: i32,
    }
    #[derive(Model)]
    #[constraint(foreign_key(a, b, references = Parent, match_full))]
    struct Child {
        a: Option<i32>,
        b: Option<i32>,
    }

    let db = Oracle::new(schema![Parent, Child]).await;
    db.run("INSERT INTO parent VALUES (1, 1)").await;
    let cases = [
        (Some(1), Some(1), "ok"),
        (None, None, "ok"),
        (Some(1), None, "23503"),
        (None, Some(1), "23503"),
    ];
    for (a, b, expected) in cases {
        let [x, y] = [a, b].map(|it| it.map_or("NULL", |_| "1"));
        let sql = format!("INSERT INTO child VALUES ({x}, {y})");
        assert_eq!(db.agrees(&sql, Child { a, b }.validate()).await, expected);
    }
}

#[tokio::test]
async fn deferrable_rules_are_checked_after_the_others_and_can_be_deferred() {
    #[derive(Model, Clone)]
    #[constraint(primary_key(id, deferrable), unique(a, deferrable), unique(z))]
    #[constraint(foreign_key(a, references = Self(z), deferrable))]
    struct Seat {
        id: i32,
        a: i32,
        z: i32,
    }

    let db = Oracle::new(schema![Seat]).await;
    let expected = [
        "seat_a_fkey: FOREIGN KEY (a) REFERENCES seat(z) DEFERRABLE",
        "seat_a_key: UNIQUE (a) DEFERRABLE",
        "seat_pkey: PRIMARY KEY (id) DEFERRABLE",
        "seat_z_key: UNIQUE (z)",
    ];
    assert_eq!(db.constraints("seat").await, expected);
    db.run("INSERT INTO seat VALUES (1, 1, 1)").await;
    for (id, z, first) in [(1, 1, "seat_z_key"), (1, 2, "seat_pkey"), (2, 2, "seat_a_key")] {
        let own =
            Seat::validate_batch(&[Seat { id: 1, a: 1, z: 1 }, Seat { id, a: 1, z }]).unwrap_err();
        let own = own.get(1).unwrap().clone();
        assert_eq!(own.first().constraint(), Some(first));
        db.agrees(&format!("INSERT INTO seat VALUES ({id}, 1, {z})"), Err(own)).await;
    }
    db.run("BEGIN; SET CONSTRAINTS ALL DEFERRED; INSERT INTO seat VALUES (1, 1, 2); DELETE FROM seat WHERE z = 2; COMMIT").await;
}

#[tokio::test]
async fn a_rule_that_stays_not_valid_still_judges_new_rows() {
    #[derive(Model)]
    #[constraint(check = size > 0, not_valid)]
    #[constraint(foreign_key(parent, references = Self), not_valid)]
    struct Node {
        #[column(primary_key)]
        id: i32,
        parent: Option<i32>,
        size: i32,
    }

    let db = Oracle::new(schema![Node]).await;
    let expected = [
        "node_parent_fkey: FOREIGN KEY (parent) REFERENCES node(id) NOT VALID",
        "node_pkey: PRIMARY KEY (id)",
        "node_size_check: CHECK ((size > 0)) NOT VALID",
    ];
    assert_eq!(db.constraints("node").await, expected);
    let own = Node { id: 1, parent: None, size: 0 }.validate();
    assert_eq!(db.agrees("INSERT INTO node VALUES (1, NULL, 0)", own).await, "23514");
}

#[tokio::test]
async fn an_exclusion_on_a_range_column_refuses_what_overlaps() {
    #[derive(Model)]
    #[constraint(exclude(overlaps(nights), room))]
    struct Stay {
        room: i32,
        nights: Option<Range<i32>>,
    }

    let db = Oracle::new(schema![Stay]).await;
    assert_eq!(
        db.constraints("stay").await,
        ["stay_nights_room_excl: EXCLUDE USING gist (nights WITH &&, room WITH =)"]
    );
    let cases = [
        (1, Some(Range::from(2..4)), "'[2,4)'", "ok"),
        (1, Some(Range::from(4..=5)), "'[4,5]'", "ok"),
        (1, Some(Range::from(5..)), "'[5,)'", "23P01"),
        (2, Some(Range::from(5..)), "'[5,)'", "ok"),
        (1, Some(Range::from(3..3)), "'[3,3)'", "ok"),
        (1, None, "NULL", "ok"),
        (1, None, "NULL", "ok"),
        (1, Some(Range::from(..=2)), "'(,2]'", "23P01"),
        (1, Some(Range::from(..2)), "'(,2)'", "ok"),
    ];
    let rows = cases.map(|(room, nights, ..)| Stay { room, nights });
    let refused = Stay::validate_batch(&rows).unwrap_err();
    for (at, (room, _, nights, expected)) in cases.into_iter().enumerate() {
        let own = refused.get(at).cloned().map_or(Ok(()), Err);
        assert_eq!(
            db.agrees(&format!("INSERT INTO stay VALUES ({room}, {nights})"), own).await,
            expected
        );
    }
    assert_eq!(refused.get(2).unwrap().to_string(), "This stay overlaps another.");
    assert!(rows[0].left_to_database().is_empty());
}

#[tokio::test]
async fn an_exclusion_on_two_ranges_is_left_to_the_server() {
    #[derive(Model)]
    #[constraint(exclude(overlaps(x), overlaps(y)))]
    struct Plot {
        x: Range<i32>,
        y: Range<i32>,
    }

    let db = Oracle::new(schema![Plot]).await;
    let rows = [0..1, 1..2].map(|y| Plot { x: (0..1).into(), y: y.into() });
    assert!(Plot::validate_batch(&rows).is_ok());
    assert_eq!(rows[0].left_to_database(), ["plot_x_y_excl"]);
    db.run("INSERT INTO plot VALUES ('[0,1)', '[0,1)'), ('[0,1)', '[1,2)')").await;
    assert!(db.refusal("INSERT INTO plot VALUES ('[0,1)', '[0,2)')").await.is_conflict());
}

#[tokio::test]
async fn an_exclusion_with_another_operator_is_left_to_the_server() {
    #[derive(Model)]
    #[constraint(exclude(cage, with_operator(animal, "!=")), exclude(tag, using = "hash"))]
    struct Keep {
        cage: i32,
        animal: String,
        tag: i32,
    }

    let db = Oracle::new(schema![Keep]).await;
    let expected = [
        "keep_cage_animal_excl: EXCLUDE USING gist (cage WITH =, animal WITH <>)",
        "keep_tag_excl: EXCLUDE USING hash (tag WITH =)",
    ];
    assert_eq!(db.constraints("keep").await, expected);
    let rows = [1, 2].map(|tag| Keep { cage: 1, animal: "lion".to_owned(), tag });
    assert!(Keep::validate_batch(&rows).is_ok());
    assert_eq!(rows[0].left_to_database(), ["keep_cage_animal_excl"]);
    db.run("INSERT INTO keep VALUES (1, 'lion', 1), (1, 'lion', 2)").await;
    let refusal = db.refusal("INSERT INTO keep VALUES (1, 'zebra', 3)").await;
    assert_eq!(refusal.message(), "This keep conflicts with another.");
}

#[tokio::test]
async fn identical_rules_under_two_names_are_both_created() {
    #[derive(Model)]
    #[constraint(unique(id), name = "also_the_key")]
    #[constraint(unique(code), name = "first")]
    #[constraint(unique(code), name = "second")]
    #[constraint(check = code > 0, name = "positive")]
    #[constraint(check = code > 0, name = "positive_too")]
    #[allow(clippy::duplicated_attributes, reason = "the repeats are what is tested")]
    struct Item {
        #[column(primary_key)]
        id: i32,
        code: i32,
    }

    let db = Oracle::new(schema![Item]).await;
    assert_eq!(db.constraints("item").await.len(), 6);
    assert_eq!(names(Item { id: 1, code: 0 }.validate()), ["positive", "positive_too"]);
    db.run("INSERT INTO item VALUES (1, 1)").await;
    for (id, code) in [(1, 2), (2, 1), (1, 1)] {
        let own = Item::validate_batch(&[Item { id: 1, code: 1 }, Item { id, code }]).unwrap_err();
        db.agrees(
            &format!("INSERT INTO item VALUES ({id}, {code})"),
            Err(own.get(1).unwrap().clone()),
        )
        .await;
    }
}

#[tokio::test]
async fn tables_in_two_schemas_refer_to_each_other_under_one_name() {
    #[derive(Model)]
    #[model(schema = "sales", table = "party")]
    struct Buyer {
        #[column(primary_key)]
        id: i32,
        #[constraint(foreign_key(references = Seller), name = "partner", message = "No such seller.")]
        partner: Option<i32>,
    }
    #[derive(Model)]
    #[model(schema = "supply", table = "party")]
    struct Seller {
        #[column(primary_key)]
        id: i32,
        #[constraint(foreign_key(references = Buyer), name = "partner", message = "No such buyer.")]
        partner: Option<i32>,
    }

    let db = Oracle::new(schema![Buyer, Seller]).await;
    assert_eq!(
        db.refusal("INSERT INTO sales.party VALUES (1, 1)").await.message(),
        "No such seller."
    );
    assert_eq!(
        db.refusal("INSERT INTO supply.party VALUES (1, 1)").await.message(),
        "No such buyer."
    );
}

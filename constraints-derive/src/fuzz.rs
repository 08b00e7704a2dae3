//! Whatever stands in an attribute, the macros give errors or code, and never a panic.

use proc_macro2::{Group, TokenStream, TokenTree};

use crate::errors::Errors;

const MODEL: &str = r#"
    #[model(table = "t", schema = "s", renamed_from = "u", partition_by = range(a, g.x), unlogged, comment = "c")]
    #[model(partition(name = "p", from = [-1, minvalue], to = ["2030-01-01", sql("1")]), partition(name = "q", default))]
    #[model(index(nulls_last(desc(a)), opclass(collate(b, "C"), "s.o"), g.h.x, with(fillfactor = 70, x = off), name = "i"))]
    #[constraint(exclude(overlaps(c), with_operator(b, "<>"), using = "gist", deferrable), unique(g.x, index))]
    #[constraint(check = (1..=5).contains(&a) && !b.trim_matches([' ', 'é']).is_empty() || -a as f64 / 2.5e3 > 1, field = [a, b], name = "n")]
    #[constraint(check = match (a, b) { (Some(n), "x" | "y") if n > 0 => true, _ => matches!(a, -1 | 3..) }, message = "m", code = C)]
    #[constraint(check = if let Some(x) = b { x.is_match(r"^(?i)\w{2,3}\b[^é]$") } else { count_some(a, b) == 1 })]
    #[constraint(check = c - timestamp("2024-02-29T01:02:03.5+01:00") <= hours(8) && b.get(0).is_some_and(|v| v.replace('a', "") == sql("x")))]
    #[constraint(unique(a, b.to_lowercase(), condition = [1, 2].contains(&a), include(c), nulls_not_distinct))]
    #[constraint(exclude(a, overlaps(c..=c), deferred), frozen(a, condition = b == None), transition = old.a <= new.a, custom = X(1))]
    #[constraint(foreign_key(a, b, references = m::P(x, y), on_delete = set_null(a), on_update = cascade, delete_message = "d"))]
    struct T {
        #[column(primary_key, identity)] a: i32,
        #[column(varchar = 3, default = "x", name = "bb")] #[constraint(unique, frozen)] b: String,
        #[column(numeric(9, 2), generated = a * 2)] c: Decimal,
        #[column(version)] r#type: i32,
        #[column(serial = "s", index, comment = "c")] d: i32,
        #[column(flatten)] g: G,
        #[column(skip)] e: i32,
    }"#;

const GROUP: &str = r#"
    #[model(index(a, g.x))] #[constraint(primary_key(b, a), name = "k")] #[constraint(transition = old.g.x <= new.a)]
    struct T { #[column(identity = always)] a: i32, #[column(collation = "C")] b: String, #[column(flatten)] g: G }"#;

const TYPE: &str = r#"
    #[sql_type(rename_all = "kebab-case")] #[column(varchar = 3)] #[constraint(check = self != Self::A, name = "n")]
    enum E { #[sql_type(rename = "x")] A, B }"#;

const INPUT: &str = r#"
    #[input(changes = m::T, crate = ::c)] #[serde(rename_all(deserialize = "camelCase"))]
    #[constraint(check = a == b && !c.is_empty(), field = b, message = "m")]
    struct I {
        #[input(field = g.a)] #[serde(rename = "é")] a: i32,
        #[input(extra)] #[constraint(check = b > 0)] b: i32,
        #[input(nested)] c: Vec<J>,
        #[serde(flatten)] r#type: K,
    }"#;

const STRAYS: &str = r#"0 99999999999999999999999999999999999999999 1e999 1e-400 0. 1u8 b'a' c"a" '\0' "" "\0" "é{" "(" "24:00" "+é"
    self Self old None Some _ r#in crate .. = , . ! & | - () [] {} (,) if else match as const let return"#;

fn mutate(
    tokens: TokenStream,
    pool: &[TokenTree],
    rng: &mut fastrand::Rng,
    in_attribute: bool,
) -> TokenStream {
    let mut mutated = Vec::new();
    let mut after_pound = false;
    for token in tokens {
        let inside = in_attribute || after_pound;
        after_pound = matches!(&token, TokenTree::Punct(punct) if punct.as_char() == '#');
        match (if in_attribute { rng.u32(..60) } else { 9 }, token) {
            (0, _) => {}
            (1, _) => mutated.push(pool[rng.usize(..pool.len())].clone()),
            (2, token) => mutated.extend([token, pool[rng.usize(..pool.len())].clone()]),
            // The attribute's own name and parentheses stay, or the compiler would not call the macro.
            (_, TokenTree::Group(group)) if inside && !in_attribute => {
                let parts = group.stream().into_iter().map(|part| match part {
                    TokenTree::Group(list) => {
                        Group::new(list.delimiter(), mutate(list.stream(), pool, rng, true)).into()
                    }
                    name => name,
                });
                mutated.push(Group::new(group.delimiter(), parts.collect()).into());
            }
            (_, TokenTree::Group(group)) => mutated.push(
                Group::new(group.delimiter(), mutate(group.stream(), pool, rng, inside)).into(),
            ),
            (_, token) => mutated.push(token),
        }
    }
    mutated.into_iter().collect()
}

fn every_token(tokens: TokenStream) -> Vec<TokenTree> {
    let with_inner = |token: TokenTree| match &token {
        TokenTree::Group(group) => {
            every_token(group.stream()).into_iter().chain([token.clone()]).collect()
        }
        _ => vec![token],
    };
    tokens.into_iter().flat_map(with_inner).collect()
}

#[test]
fn mangled_attributes_give_errors_or_valid_code() {
    let mut rng = fastrand::Rng::with_seed(1);
    let pool = every_token(format!("{MODEL} {STRAYS} {STRAYS} {STRAYS}").parse().unwrap());
    let derives: [(_, crate::Derive); 4] = [
        (MODEL, crate::model::derive),
        (GROUP, crate::model::derive_group),
        (TYPE, crate::sql_type::derive),
        (INPUT, crate::input::derive),
    ];
    for (source, derive) in derives {
        for round in 0..1000 {
            let source: TokenStream = source.parse().unwrap();
            let input = if round == 0 { source } else { mutate(source, &pool, &mut rng, false) };
            let errors = Errors::default();
            let output = derive(&syn::parse2(input.clone()).unwrap(), &errors);
            assert!(syn::parse2::<syn::File>(output).is_ok(), "{input}");
            assert!(
                round > 0 || errors.into_tokens().is_empty(),
                "the unmangled source has a mistake"
            );
        }
    }
}

//! `partition_by` and `partition(..)`.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Expr, Lit, LitInt, LitStr};

use super::options::{Options, schema_name};
use super::{Field, positions};
use crate::attribute::{self, Setting, Value, Vocabulary};
use crate::errors::{Checked, Errors, all};
use crate::expr::{self, Emitter, Form, Names, Node, Row, Scope, Tree, constant};
use crate::rule::mentioned;
use crate::tokens::{local, optional};

const VOCABULARY: Vocabulary = Vocabulary {
    place: "partition",
    known: &[
        "name",
        "schema",
        "renamed_from",
        "from",
        "to",
        "values",
        "modulus",
        "remainder",
        "default",
    ],
    foreign: &[(&["table"], "write `name = \"..\"`"), (&["in", "value"], "write `values = [..]`")],
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Range,
    List,
    Hash,
}

const METHODS: [(&str, Method); 3] =
    [("RANGE", Method::Range), ("LIST", Method::List), ("HASH", Method::Hash)];

pub struct Partitioning {
    /// What the user wrote as SQL, or else the name of the method.
    sql: TokenStream,
    is_whole: bool,
    /// `None` and no keys, if they are in SQL that is not understood here.
    method: Option<Method>,
    keys: Vec<Tree>,
    partitions: Vec<TokenStream>,
    has_default: bool,
}

impl Method {
    fn named(word: &str) -> Option<(&'static str, Self)> {
        METHODS.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(word.trim()))
    }

    fn bound(self) -> &'static str {
        match self {
            Self::Range => "`from = .., to = ..`, or `default`",
            Self::List => "`values = [..]`, or `default`",
            Self::Hash => "`modulus = 4, remainder = 0`",
        }
    }
}

impl Partitioning {
    pub fn parse(
        options: &Options,
        fields: &[Field<'_>],
        names: &[String],
        errors: &Errors,
    ) -> Checked<Option<Self>> {
        let mut whole = match (&options.partition_by, options.partitions.first()) {
            (Some(setting), _) => Self::of_key(setting, fields, names, errors)?,
            (None, Some(first)) => {
                return Err(errors.at(
                    first.span(),
                    "a partition needs its table's key, as in `partition_by = range(day)`",
                ));
            }
            (None, None) => return Ok(None),
        };
        // One with a mistake has been reported, and is left out.
        whole.partitions =
            options.partitions.iter().filter_map(|it| whole.partition(it, errors).ok()).collect();
        Ok(Some(whole))
    }

    fn of_key(
        setting: &Setting,
        fields: &[Field<'_>],
        names: &[String],
        errors: &Errors,
    ) -> Checked<Self> {
        let new = |sql, is_whole, method, keys| Self {
            sql,
            is_whole,
            method,
            keys,
            partitions: Vec::new(),
            has_default: false,
        };
        let tokens = attribute::split(setting.assigned("range(day)", errors)?).concat();
        let Some(call) = Setting::parse(&tokens).filter(|it| matches!(it.value, Value::List(_)))
        else {
            let sql = setting.text(errors)?;
            let text = syn::parse2::<LitStr>(sql.to_token_stream())
                .map(|it| it.value())
                .unwrap_or_default();
            let (method, keys) = text.split_once('(').unwrap_or_default();
            let keys = columns(keys, fields, setting.span()).unwrap_or_default();
            return Ok(new(
                sql.to_token_stream(),
                true,
                Method::named(method).map(|it| it.1),
                keys,
            ));
        };
        let (name, method) = Method::named(&call.name.to_string()).ok_or_else(|| {
            errors
                .at(call.span(), "a table is partitioned by `range(..)`, `list(..)` or `hash(..)`")
        })?;
        let scope = Scope::new(names, Names::Fields(Row::Only), errors);
        let key = |item: Vec<TokenTree>| match scope.value(item.into_iter().collect())? {
            key if key.fields().next().is_some() || key.has_raw_sql() => Ok(key),
            key => Err(errors
                .at(key.span, "this key is the same in every row; name a field, without quotes")),
        };
        let keys = all(call.list("field", errors)?.into_iter().map(key))?;
        if let (Method::List, [_, second, ..]) = (method, &keys[..]) {
            return Err(errors.at(
                second.span,
                "`list` takes one key; for several, write `range(..)` or `hash(..)`",
            ));
        }
        Ok(new(quote!(#name), false, Some(method), keys))
    }

    fn partition(&mut self, partition: &Setting, errors: &Errors) -> Checked<TokenStream> {
        const EXAMPLE: &str = "name = \"..\", from = .., to = ..";
        let setting = |item: &Vec<TokenTree>| match Setting::parse(item) {
            Some(it) if VOCABULARY.known.iter().any(|known| it.name == known) => Ok(it),
            Some(it) => Err(VOCABULARY.unknown(&it.name, errors)),
            None => Err(partition.misspelt(&format!("({EXAMPLE})"), errors)),
        };
        let settings =
            attribute::distinct(all(partition.list(EXAMPLE, errors)?.iter().map(setting))?, errors);
        let option = |name: &str| settings.iter().find(|it| it.name == name);
        let name = option("name")
            .ok_or_else(|| {
                errors.at(partition.span(), "a partition is a table, so it needs `name = \"..\"`")
            })?
            .sql_name(errors)?;
        let schema = optional(option("schema").map(|it| schema_name(it, errors)).transpose()?);
        let renamed_from =
            optional(option("renamed_from").map(|it| it.sql_name(errors)).transpose()?);
        let is = |method| self.method.is_none_or(|it| it == method);
        let bound = match ["from", "to", "values", "modulus", "remainder", "default"].map(option) {
            [Some(from), Some(to), None, None, None, None] if is(Method::Range) => {
                let (from, to) = (self.range_bound(from, errors), self.range_bound(to, errors));
                let (from, to) = (from?, to?);
                quote!(Range(#from, #to))
            }
            [None, None, Some(values), None, None, None] if is(Method::List) => {
                let values = all(items(values, errors)?
                    .into_iter()
                    .map(|item| value(item, Method::List, errors)))?;
                quote!(List(&[#(#values),*]))
            }
            [None, None, None, Some(modulus), Some(remainder), None] if is(Method::Hash) => {
                let number = |it: &Setting| {
                    errors.take(it.parsed::<LitInt>("4", errors)?.base10_parse::<u32>())
                };
                let (span, modulus, remainder) =
                    (remainder.span(), number(modulus)?, number(remainder)?);
                if remainder >= modulus {
                    return Err(errors.at(span, "a `remainder` must be less than its `modulus`"));
                }
                quote!(Hash { modulus: #modulus, remainder: #remainder })
            }
            [None, None, None, None, None, Some(default)]
                if self.method != Some(Method::Hash) && default.flag(errors)? =>
            {
                if std::mem::replace(&mut self.has_default, true) {
                    return Err(errors
                        .at(default.span(), "a table has one `default` partition; remove one"));
                }
                quote!(Default)
            }
            _ => {
                let bound = self.method.unwrap_or(Method::Range).bound();
                return Err(
                    errors.at(partition.span(), format!("a partition of this table takes {bound}"))
                );
            }
        };
        Ok(quote! {
            __c::partition::Partition { schema: #schema, name: #name, renamed_from: #renamed_from, bound: __c::partition::Bound::#bound }
        })
    }

    fn range_bound(&self, setting: &Setting, errors: &Errors) -> Checked<TokenStream> {
        let items = items(setting, errors)?;
        if !self.keys.is_empty() && items.len() != self.keys.len() {
            let advice = format!(
                "`{}` takes one value for each part of the key, which has {}; write several as `[a, b]`",
                setting.name,
                self.keys.len()
            );
            return Err(errors.at(setting.span(), advice));
        }
        let words: Vec<String> = items.iter().map(ToString::to_string).collect();
        if let Some([open, _]) = words.array_windows().find(|[a, b]| is_open(a) && a != b) {
            return Err(errors
                .at(setting.span(), format!("every value after `{open}` must be `{open}` too")));
        }
        let values = all(items.into_iter().map(|item| value(item, Method::Range, errors)))?;
        Ok(quote!(&[#(#values),*]))
    }

    pub fn declaration(&self, fields: &[Field<'_>]) -> TokenStream {
        let Self { sql, is_whole, partitions, .. } = self;
        let reads = positions(fields, &mentioned(&self.keys));
        quote!(&__c::partition::Partitioning { sql: #sql, is_whole: #is_whole, reads: #reads, partitions: &[#(#partitions),*] })
    }

    pub fn walk(&self) -> TokenStream {
        if self.keys.is_empty() {
            return TokenStream::new();
        }
        let (visitor, key, mut code) = (local("visitor"), local("key"), Emitter::default());
        let terms: Vec<_> = self.keys.iter().map(|it| code.value(it, None)).collect();
        let statements = code.take();
        let statements =
            quote!({ #statements #visitor.partition(|#key| { #(#key.push(&#terms);)* }); });
        let has_gaps =
            !self.partitions.is_empty() && !self.has_default && self.method != Some(Method::Hash);
        match has_gaps || self.keys.iter().any(|key| key.can_raise()) {
            true => statements,
            // Only the walk that describes the model has a use for it.
            false => quote!(if #visitor.wants(__c::Section::Defaults) #statements),
        }
    }
}

/// The fields in `a, "b")`, unless there is more to it than columns.
fn columns(sql: &str, fields: &[Field<'_>], span: Span) -> Option<Vec<Tree>> {
    let field = |name: &str| {
        let quoted = name.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
        let name = quoted.map_or_else(|| name.to_ascii_lowercase(), str::to_owned);
        let index =
            fields.iter().position(|it| it.member.is_none() && it.column.value() == name)?;
        Some(Node::new(span, Form::Field(index, Row::Only)))
    };
    sql.trim_end().strip_suffix(')')?.split(',').map(str::trim).map(field).collect()
}

fn is_open(word: &str) -> bool {
    matches!(word, "minvalue" | "maxvalue")
}

/// One value, or several in brackets.
fn items(setting: &Setting, errors: &Errors) -> Checked<Vec<TokenStream>> {
    let items = match &attribute::split(setting.assigned("[..]", errors)?).concat()[..] {
        [TokenTree::Group(list)] if list.delimiter() == Delimiter::Bracket => {
            attribute::split(list.stream())
        }
        single => vec![single.to_vec()],
    };
    if items.is_empty() {
        return Err(
            errors.at(setting.span(), format!("`{}` needs at least one value", setting.name))
        );
    }
    Ok(items.into_iter().map(TokenStream::from_iter).collect())
}

/// A `Constant`.
fn value(tokens: TokenStream, method: Method, errors: &Errors) -> Checked<TokenStream> {
    let misspelt = || {
        let others = if method == Method::Range { "`minvalue`, `maxvalue`" } else { "`None`" };
        errors.over(&tokens, format!("a partition's bound is a literal such as `5` or `\"2030-01-31\"`, {others} or `sql(\"..\")`"))
    };
    let quoted =
        |text: &LitStr| Some(text.value()).filter(|it| !it.contains('\0')).ok_or_else(misspelt);
    let constant = match (tokens.to_string().as_str(), syn::parse2::<Lit>(tokens.clone())) {
        ("minvalue", _) if method == Method::Range => quote!(Minvalue),
        ("maxvalue", _) if method == Method::Range => quote!(Maxvalue),
        ("None", _) if method == Method::List => quote!(Null),
        (_, Ok(Lit::Str(text))) => literal(&quoted(&text)?),
        (_, Ok(Lit::Int(number))) => literal(number.base10_digits()),
        (_, Ok(Lit::Float(number))) => literal(number.base10_digits()),
        (_, Ok(Lit::Bool(flag))) => literal(&flag.value.to_string()),
        _ => {
            let call: Expr = syn::parse2(tokens.clone()).map_err(|_| misspelt())?;
            let Expr::Call(call) = expr::ungrouped(&call) else { return Err(misspelt()) };
            let text = quoted(&syn::parse2(call.args.to_token_stream()).map_err(|_| misspelt())?)?;
            match call.func.to_token_stream().to_string().as_str() {
                "sql" if !text.trim().is_empty() => quote!(Sql(#text)),
                function if constant::FUNCTIONS.contains(&function) => {
                    constant::parse(function, &text)
                        .map_err(|problem| errors.over(&call.args, problem))?;
                    literal(&text)
                }
                _ => return Err(misspelt()),
            }
        }
    };
    Ok(quote!(__c::partition::Constant::#constant))
}

/// The derive does not know the key's type, so it says what the text can be read as.
fn literal(text: &str) -> TokenStream {
    // The server writes an offset of whole hours as `+02`.
    let timestamp =
        constant::timestamp(text).or_else(|_| constant::timestamp(&format!("{text}:00")));
    let reading = (text.parse::<i64>().ok().map(|it| quote!(Integer(#it))))
        .or_else(|| text.parse::<bool>().ok().map(|it| quote!(Boolean(#it))))
        .or_else(|| text.parse::<f64>().ok().filter(|it| it.is_finite()).map(|_| quote!(Number)))
        .or_else(|| constant::date(text).ok().map(|it| quote!(Date(#it))))
        .or_else(|| constant::time(text).ok().map(|it| quote!(Time(#it))))
        .or_else(|| constant::uuid(text).ok().map(|it| quote!(Uuid(#it))))
        .unwrap_or_else(|| match timestamp {
            Ok((micros, true)) => quote!(TimestampTz(#micros)),
            Ok((micros, false)) => quote!(Timestamp(#micros)),
            Err(_) => quote!(Text),
        });
    quote!(Literal(#text, __c::partition::Reading::#reading))
}

//! Puts each view after the views that it reads.

use std::collections::HashMap;

use crate::catalog::{QualifiedName, Table, View};
use crate::sql::lexer::{self, Token};

/// The views in an order in which they can be created, or what is wrong with those of a cycle.
pub fn sort(views: Vec<View>, tables: &[Table]) -> Result<Vec<View>, String> {
    let mut named: HashMap<&str, Vec<(&QualifiedName, Option<usize>)>> = HashMap::new();
    let tables = tables.iter().map(|table| (&table.name, None));
    for (name, view) in views.iter().zip(0..).map(|(it, at)| (&it.name, Some(at))).chain(tables) {
        named.entry(&name.name).or_default().push((name, view));
    }
    let reads = |(reader, view): (usize, &View)| -> Vec<usize> {
        let resolve = |read: QualifiedName| {
            resolve(&read, reader, named.get(&*read.name).map_or(&[], Vec::as_slice))
        };
        relations(&view.query).into_iter().filter_map(resolve).collect()
    };
    let reads: Vec<Vec<usize>> = views.iter().enumerate().map(reads).collect();
    let order = depth_first(&reads).map_err(|cycle| {
        let names = cycle.iter().chain(cycle.first()).map(|at| format!("`{}`", views[*at].name));
        let names = names.collect::<Vec<_>>().join(" reads ");
        format!("views cannot read each other in a cycle, but {names}")
    })?;
    let mut views: Vec<Option<View>> = views.into_iter().map(Some).collect();
    Ok(order.into_iter().filter_map(|at| views[at].take()).collect())
}

/// The view that `reader` means by this name, among the tables and views that have it.
fn resolve(
    read: &QualifiedName,
    reader: usize,
    candidates: &[(&QualifiedName, Option<usize>)],
) -> Option<usize> {
    let same = candidates.iter().find(|(name, _)| name.schema == read.schema);
    // Where either has no schema, `search_path` decides, and that is not known here.
    let on_the_path = || {
        let may_be = |name: &QualifiedName| name.schema.is_none() || read.schema.is_none();
        let others = candidates.iter().filter(|it| it.1 != Some(reader) && may_be(it.0));
        others.min_by_key(|(name, _)| name.schema.as_deref() != Some("public"))
    };
    same.or_else(on_the_path)?.1
}

/// Each node after those that it reads, or the nodes of a cycle. A long chain needs no deep stack.
fn depth_first(reads: &[Vec<usize>]) -> Result<Vec<usize>, Vec<usize>> {
    let (mut order, mut seen, mut done) =
        (Vec::new(), vec![false; reads.len()], vec![false; reads.len()]);
    for root in 0..reads.len() {
        let mut path = Vec::new();
        if !std::mem::replace(&mut seen[root], true) {
            path.push((root, reads[root].iter()));
        }
        while let Some((node, rest)) = path.last_mut() {
            match rest.next().copied() {
                None => {
                    done[*node] = true;
                    order.push(*node);
                    path.pop();
                }
                Some(next) if done[next] => {}
                Some(next) if seen[next] => {
                    return Err(path.iter().map(|it| it.0).skip_while(|it| *it != next).collect());
                }
                Some(next) => {
                    seen[next] = true;
                    path.push((next, reads[next].iter()));
                }
            }
        }
    }
    Ok(order)
}

/// What is known inside one pair of parentheses.
#[derive(Default)]
struct Scope {
    /// Without it, `FROM` belongs to a function such as `extract`.
    has_select: bool,
    in_from: bool,
    in_with: bool,
    is_recursive: bool,
    /// The `WITH` query that is being defined. Its own body still means the relation of that name.
    defining: Option<String>,
    with_queries: Vec<String>,
}

/// The words that end a `FROM` clause.
const AFTER_FROM: &str =
    "WHERE GROUP HAVING WINDOW ORDER LIMIT OFFSET FETCH FOR UNION INTERSECT EXCEPT VALUES";

/// The relations that a query reads or uses as a type. Columns and aliases of the same name are not among them.
fn relations(query: &str) -> Vec<QualifiedName> {
    let tokens = lexer::tokens(query);
    let (mut found, mut outer, mut scope) = (Vec::new(), Vec::<Scope>::new(), Scope::default());
    let mut expects_relation = false;
    for (at, token) in tokens.iter().enumerate() {
        let follows = |back: usize, word: &str| at >= back && tokens[at - back].is(word);
        let is_expected = std::mem::take(&mut expects_relation);
        if follows(1, ".") && token.name().is_some() {
            // After a dot, even a reserved word is a name.
        } else if token.is("(") || token.is("[") {
            expects_relation = is_expected;
            let inner = Scope { in_from: is_expected, ..Scope::default() };
            outer.push(std::mem::replace(&mut scope, inner));
        } else if token.is(")") || token.is("]") {
            scope = outer.pop().unwrap_or_default();
        } else if token.is("SELECT") || token.is("TABLE") {
            scope.with_queries.extend(scope.defining.take());
            (scope.has_select, scope.in_from, scope.in_with) = (true, false, false);
            expects_relation = token.is("TABLE");
        } else if token.is("WITH") && !scope.has_select {
            (scope.in_with, scope.in_from) = (true, false);
        } else if scope.in_with {
            if token.is("RECURSIVE") {
                scope.is_recursive = true;
            } else if token.is(",") {
                scope.with_queries.extend(scope.defining.take());
            } else if scope.defining.is_none() {
                scope.defining = token.name().map(String::from);
                scope.with_queries.extend(scope.defining.clone().filter(|_| scope.is_recursive));
            }
        } else if token.is("FROM") {
            let compares = follows(1, "DISTINCT") && (follows(2, "IS") || follows(2, "NOT"));
            expects_relation = scope.has_select && !compares;
            scope.in_from |= expects_relation;
        } else if token.is("JOIN") || (token.is(",") && scope.in_from) {
            expects_relation = true;
        } else if AFTER_FROM.split(' ').any(|word| token.is(word)) {
            scope.in_from = false;
        } else if is_expected && (token.is("ONLY") || token.is("LATERAL")) {
            expects_relation = true;
        } else if is_expected || (follows(1, ":") && follows(2, ":")) {
            let is_with_query = |name: &QualifiedName| {
                let mut scopes = outer.iter().chain([&scope]);
                name.schema.is_none() && scopes.any(|it| it.with_queries.contains(&name.name))
            };
            found.extend(relation(&tokens[at..]).filter(|name| !is_with_query(name)));
        }
    }
    found
}

/// The name that these tokens start with, unless it is a function's.
fn relation(tokens: &[Token<'_>]) -> Option<QualifiedName> {
    let (schema, name, rest) = match tokens {
        [schema, dot, name, rest @ ..] if dot.is(".") => (Some(schema.name()?.into()), name, rest),
        [name, rest @ ..] => (None, name, rest),
        [] => return None,
    };
    let name = QualifiedName { schema, name: name.name()?.into() };
    (!rest.first().is_some_and(|next| next.is("("))).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_relations_are_found() {
        let cases = [
            ("SELECT x, 'FROM y' FROM a /* JOIN z */ AS x, s.b WHERE c IN (1, d)", "a s.b"),
            ("SELECT extract(day FROM x), y IS DISTINCT FROM z FROM ONLY a", "a"),
            (
                "SELECT FROM (a JOIN b USING (x, y)), f(z), LATERAL (TABLE c) q ORDER BY x, y",
                "a b c",
            ),
            ("WITH a AS (TABLE a), x (y, z) AS (TABLE a) SELECT NULL::b FROM x, a", "a b"),
            ("WITH RECURSIVE x AS (SELECT FROM a, x) SELECT FROM x JOIN b ON b.order, c", "a b c"),
        ];
        for (query, wanted) in cases {
            let found: Vec<String> = relations(query).iter().map(ToString::to_string).collect();
            assert_eq!(found.join(" "), wanted, "{query}");
        }
    }
}

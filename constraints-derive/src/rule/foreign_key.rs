//! `foreign_key(..)`.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Expr, Ident, Path, Token};

use super::{Context, Deferral};
use crate::attribute::{self, Setting, Value, Vocabulary};
use crate::errors::{Checked, Errors, all, suggest};
use crate::model::{Field, Fill};
use crate::tokens::{assertion, local, located, of_type, optional};

/// The traits that compare key types are implemented for tuples up to this size.
const MOST_FIELDS: usize = 8;

const VOCABULARY: Vocabulary = Vocabulary {
    place: "foreign_key",
    known: &[
        "references",
        "on_delete",
        "on_update",
        "deferred",
        "deferrable",
        "match_full",
        "delete_message",
    ],
    foreign: &[
        (&["to", "table", "model", "target"], "write `references = Parent`"),
        (&["to_field", "column"], "write `references = Parent(field)`"),
        (&["initially_deferred"], "write `deferred`"),
        (
            &["name", "message", "code", "field", "not_valid"],
            "it goes after the closing parenthesis",
        ),
    ],
};

const ACTIONS: [(&str, &str); 5] = [
    ("no_action", "NoAction"),
    ("restrict", "Restrict"),
    ("cascade", "Cascade"),
    ("set_null", "SetNull"),
    ("set_default", "SetDefault"),
];

pub struct ForeignKey {
    pub fields: Vec<usize>,
    target: Path,
    /// None for the primary key. Each is a field, or the way to one through flattened groups.
    target_fields: Vec<Vec<Ident>>,
    on_delete: Option<Action>,
    on_update: Option<Action>,
    pub deferral: Option<Deferral>,
    pub match_full: bool,
    delete_message: Option<Expr>,
}

struct Action {
    span: Span,
    variant: &'static str,
    /// The fields that it resets, if not all.
    only: Vec<usize>,
}

impl ForeignKey {
    pub fn parse(rule: &Setting, context: Context<'_>) -> Checked<Self> {
        let errors = context.errors;
        let (options, items, understood) = context.arguments(rule, &VOCABULARY);
        let option = |name: &str| options.iter().find(|option| option.name == name);
        let Some(references) = option("references") else {
            understood?;
            return Err(errors.at(rule.span(), "`foreign_key` needs the model that it refers to, as in `foreign_key(references = Parent)`"));
        };
        let fields = match (context.fields(&items), context.own_field()) {
            (Ok(fields), Some(own)) if fields.is_empty() => Ok(vec![own]),
            (Ok(fields), None) if fields.is_empty() => {
                Err(errors.at(rule.span(), "`foreign_key` needs fields, as in `foreign_key(parent_id, references = Parent)`, or a field to stand on"))
            }
            (Ok(fields), _) if fields.len() > MOST_FIELDS => Err(errors.at(rule.span(), format!("a foreign key can have {MOST_FIELDS} fields"))),
            (fields, _) => fields.and_then(|fields| context.check_own_field(rule, &fields).map(|()| fields)),
        };
        let target = target(references, context);
        let [on_delete, on_update] = ["on_delete", "on_update"]
            .map(|name| option(name).map(|it| action(it, &fields, context)).transpose());
        let deferral = Deferral::among(&options, errors);
        let match_full = option("match_full").map_or(Ok(false), |it| it.flag(errors));
        let delete_message =
            option("delete_message").map(|it| super::message(it, context)).transpose();

        let (fields, (target, target_fields)) = (fields?, target?);
        if !target_fields.is_empty() && target_fields.len() != fields.len() {
            let counts = format!(
                "the foreign key has {} of its own fields and {} of the target's; list as many of each",
                fields.len(),
                target_fields.len()
            );
            return Err(errors.over(&target, counts));
        }
        understood?;
        Ok(Self {
            fields,
            target,
            target_fields,
            on_delete: on_delete?,
            on_update: on_update?,
            deferral: deferral?,
            match_full: match_full?,
            delete_message: delete_message?,
        })
    }

    /// PostgreSQL refuses an action that would write to a generated column.
    pub fn check_actions(&self, fields: &[Field<'_>], errors: &Errors) {
        let Some(generated) = self
            .fields
            .iter()
            .map(|field| &fields[*field])
            .find(|field| matches!(field.fill, Some(Fill::Generated(_))))
        else {
            return;
        };
        let on_delete = self.on_delete.iter().filter(|action| action.variant.starts_with("Set"));
        let on_update = self
            .on_update
            .iter()
            .filter(|action| !matches!(action.variant, "NoAction" | "Restrict"));
        for action in on_delete.chain(on_update) {
            errors.at(
                action.span,
                format!(
                    "this would write to `{}`, which is generated; write `restrict` or `no_action`",
                    generated.name
                ),
            );
        }
    }

    fn target(&self, model: &Ident) -> TokenStream {
        let target = &self.target;
        if target.is_ident("Self") { quote!(#model) } else { quote!(#target) }
    }

    fn declaration(&self, model: &Ident) -> TokenStream {
        let target = self.target(model);
        match self.target_fields.as_slice() {
            [] => quote!(<#target as __c::Keyed>::__KEYED),
            _ => quote!(<#target as __c::Model>::__DECLARATION),
        }
    }

    pub fn constraint_kind(&self, model: &Ident, fields: &[Field<'_>]) -> TokenStream {
        let Self { match_full, .. } = self;
        let (declaration, names) = (
            self.declaration(model),
            self.target_fields
                .iter()
                .filter_map(|path| path.last())
                .map(|name| name.unraw().to_string()),
        );
        let [on_delete, on_update] = [&self.on_delete, &self.on_update].map(|action| {
            Ident::new(
                action.as_ref().map_or("NoAction", |action| action.variant),
                Span::call_site(),
            )
        });
        let only = self
            .on_delete
            .iter()
            .flat_map(|action| &action.only)
            .map(|field| &fields[*field].position);
        let delete_message = optional(self.delete_message.as_ref());
        quote! {
            ForeignKey(__c::Reference {
                target: || #declaration,
                target_fields: &[#(#names),*],
                on_delete: __c::Action::#on_delete,
                on_delete_fields: &[#(#only),*],
                on_update: __c::Action::#on_update,
                match_full: #match_full,
                delete_message: #delete_message,
            })
        }
    }

    /// Constants that compile only if the target has such a key, and the actions can be carried out.
    pub fn proofs(&self, model: &Ident, fields: &[Field<'_>]) -> TokenStream {
        let (span, target, declaration) =
            (self.target.span(), self.target(model), self.declaration(model));
        let name = self
            .target
            .segments
            .last()
            .map(|last| last.ident.to_string())
            .filter(|it| it != "Self")
            .unwrap_or_else(|| model.to_string());
        let types = self.fields.iter().map(|field| fields[*field].ty);
        let matching = if self.target_fields.is_empty() {
            let own =
                if self.fields.len() == 1 { quote!(#(#types)*) } else { quote!((#(#types),*)) };
            let is_table = assertion(
                span,
                &quote!(#declaration.view.is_none()),
                &format!("`{name}` is a view, and a foreign key can refer only to a table"),
            );
            let (own, key) =
                (quote_spanned!(located(span)=> __c::PhantomData::<#own>), local("key"));
            let at = crate::expr::at(&key, span);
            let check = quote_spanned!(located(span)=> __c::refers_to(#at, #own););
            let is_immediate = assertion(
                span,
                &quote!(#declaration.has_immediate_primary_key()),
                &format!(
                    "a foreign key cannot refer to a key that can be deferred; remove that from the primary key of `{name}`"
                ),
            );
            quote!(let #key = __c::PhantomData::<<#target as __c::Keyed>::Key>; #check #is_table #is_immediate)
        } else {
            let columns: Vec<Ident> =
                (0..self.fields.len()).map(|index| local(&format!("column{index}"))).collect();
            let each = self.target_fields.iter().zip(types).zip(&columns).map(|((path, ty), column)| {
                let field = &path[path.len() - 1];
                let (own, at) = (crate::expr::at(&local("own"), field.span()), crate::expr::at(column, field.span()));
                let check = quote_spanned!(located(field.span())=> __c::refers_to(#at.__type(), #own););
                quote!(let #column = <#target as __c::Model>::COLUMNS #(.#path)*; let #own = __c::PhantomData::<#ty>; #check)
            });
            let listed =
                self.target_fields.iter().map(|it| dotted(it)).collect::<Vec<_>>().join(", ");
            let message = format!(
                "a foreign key refers to a primary key, or a unique rule with no `condition` that is not `deferred`; put `#[constraint(unique({listed}))]` on `{name}`"
            );
            let is_key = assertion(
                span,
                &quote!(#declaration.has_key(&[#(#columns.__index()),*])),
                &message,
            );
            quote!(#(#each)* #is_key)
        };
        let resets = self.on_delete.iter().chain(&self.on_update).flat_map(|action| {
            let reset = if action.only.is_empty() { &self.fields } else { &action.only };
            reset.iter().filter_map(|field| action.proof(&fields[*field], self.fields.len() > 1))
        });
        quote!(const _: () = { #matching }; const _: () = { #(#resets)* };)
    }
}

impl Action {
    fn proof(&self, field: &Field<'_>, is_composite: bool) -> Option<TokenStream> {
        let name = &field.name;
        let message = match self.variant {
            "SetNull" if is_composite => format!(
                "`set_null` needs `{name}` to be an `Option`; to reset only some fields, write `on_delete = set_null(field)`"
            ),
            "SetNull" => format!("`set_null` needs `{name}` to be an `Option`"),
            "SetDefault"
                if field.member.is_none()
                    && !matches!(field.fill, Some(Fill::Default(_) | Fill::ServerDefault(_))) =>
            {
                format!("`set_default` needs `{name}` to have a `default`, or to be an `Option`")
            }
            _ => return None,
        };
        let facts = of_type(field.ty, "__FACTS");
        Some(assertion(self.span, &quote!(#facts.nullable), &message))
    }
}

fn dotted(path: &[Ident]) -> String {
    path.iter().map(Ident::to_string).collect::<Vec<_>>().join(".")
}

/// `Parent` or `Parent(a, b)`.
fn target(references: &Setting, context: Context<'_>) -> Checked<(Path, Vec<Vec<Ident>>)> {
    let tokens = references.assigned("Parent", context.errors)?;
    let misspelt = || {
        context.errors.over(
            &tokens,
            "write the model's type, as in `references = Parent` or `references = Parent(field)`",
        )
    };
    let (path, fields) = match tokens.clone().into_iter().collect::<Vec<_>>().as_slice() {
        [path @ .., TokenTree::Group(fields)] if !path.is_empty() => {
            (path.iter().cloned().collect(), attribute::split(fields.stream()))
        }
        _ => (tokens.clone(), Vec::new()),
    };
    let path: Path = syn::parse2(path).map_err(|_| misspelt())?;
    // `Parent::field`.
    if let [.., model, field] =
        &path.segments.iter().map(|segment| segment.ident.to_string()).collect::<Vec<_>>()[..]
        && model.starts_with(char::is_uppercase)
        && field.starts_with(char::is_lowercase)
    {
        return Err(misspelt());
    }
    let fields = fields
        .into_iter()
        .map(|field| {
            Punctuated::<Ident, Token![.]>::parse_separated_nonempty
                .parse2(field.into_iter().collect())
                .map(Vec::from_iter)
        })
        .collect::<syn::Result<Vec<_>>>()
        .map_err(|_| misspelt())?;
    let repeats = fields.iter().enumerate().filter(|(at, field)| fields[..*at].contains(field));
    all(repeats.map(|(_, field)| {
        Err::<(), _>(
            context
                .errors
                .at(field[0].span(), format!("`{}` is listed twice; remove one", dotted(field))),
        )
    }))?;
    Ok((path, fields))
}

fn action(option: &Setting, fields: &Checked<Vec<usize>>, context: Context<'_>) -> Checked<Action> {
    let errors = context.errors;
    let tokens = option.assigned("cascade", errors)?;
    let Some(action) = Setting::parse(&attribute::split(tokens.clone()).concat()) else {
        return Err(errors.over(
            tokens,
            format!("write the action as a plain word, as in `{} = cascade`", option.name),
        ));
    };
    let (span, found) = (action.span(), action.name.to_string());
    let (_, variant) = ACTIONS.into_iter().find(|(name, _)| *name == found).ok_or_else(|| {
        let advice = match found.to_lowercase().as_str() {
            "protect" => "write `restrict`".to_owned(),
            "do_nothing" => "write `no_action`".to_owned(),
            _ => suggest(&found, ACTIONS.map(|(name, _)| name), "actions"),
        };
        errors.at(span, format!("there is no action `{found}`; {advice}"))
    })?;
    let only = match action.value {
        Value::None => Vec::new(),
        _ if option.name == "on_delete" && variant.starts_with("Set") => {
            context.fields(&action.list("field", errors)?)?
        }
        _ => {
            return Err(errors
                .at(span, "only `on_delete = set_null(..)` and `set_default(..)` take fields"));
        }
    };
    match only.iter().find(|field| fields.as_ref().is_ok_and(|fields| !fields.contains(field))) {
        Some(stray) => Err(errors
            .at(span, format!("`{}` is not a field of this foreign key", context.fields[*stray]))),
        None => Ok(Action { span, variant, only }),
    }
}

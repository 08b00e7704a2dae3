//! Flattened groups, and the names by which a struct's rules reach into them.

use std::borrow::Cow;

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Attribute, Data, DeriveInput, Meta, Type};

use crate::attribute;
use crate::errors::Errors;
use crate::tokens::assertion;

/// A field with `#[column(flatten)]`.
pub struct Group<'i> {
    pub ident: &'i Ident,
    pub ty: &'i Type,
    /// Among the struct's groups.
    pub number: usize,
    /// How many of the struct's own columns come before it.
    pub after: usize,
}

/// `group.field` in an attribute. The derive cannot see the group, so it asks the compiler.
pub struct Member {
    /// What stands for it in the attributes.
    pub ident: Ident,
    pub dotted: String,
    pub ty: Type,
    pub group: Ident,
    /// `<Group as Member<NAME>>`, for each step into a group.
    pub steps: Vec<TokenStream>,
}

impl Group<'_> {
    /// An item of its `Fields` impl.
    pub fn item(&self, name: &str) -> TokenStream {
        let (alias, name) = (self.alias(), Ident::new(name, Span::call_site()));
        quote!(<#alias as __c::group::Fields>::#name)
    }

    fn alias(&self) -> Ident {
        format_ident!("__Group{}", self.number, span = Span::call_site())
    }

    /// Defines the alias: the group, or beside an error that it is none, a stand-in.
    pub fn resolve(&self) -> TokenStream {
        let (ty, alias) = (self.ty, self.alias());
        let is_group = quote!({ use __c::group::NoGroup as _; <__c::group::Probe<#ty>>::IS_GROUP });
        let message = format!(
            "the type of `{}` is not a group of fields; write `#[derive(constraints::Fields)]` on it, and no `Option` around it",
            self.ident
        );
        let assertion = assertion(self.ident.span(), &is_group, &message);
        quote! {
            type #alias = <__c::group::Probe<#ty, #is_group> as __c::group::Resolve>::Fields;
            const _: () = { #assertion };
        }
    }
}

/// What stands for a field's name in a type: 64-bit FNV-1a.
pub fn digest(name: &Ident) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    name.unraw().to_string().bytes().fold(0xcbf2_9ce4_8422_2325, step)
}

/// The struct with one identifier in the place of each `group.field`, so that the rest of the derive
/// takes it for a field.
pub fn with_members_named(input: &DeriveInput) -> (Cow<'_, DeriveInput>, Vec<Member>) {
    let mut renamer = Renamer { groups: Vec::new(), members: Vec::new() };
    if let Data::Struct(data) = &input.data {
        let flattened = data.fields.iter().filter(|field| {
            // Mistakes are reported when the field is read.
            let settings = attribute::all_settings(&field.attrs, "column", "", &Errors::default());
            settings
                .iter()
                .find(|it| it.name == "skip" || it.name == "flatten")
                .is_some_and(|it| it.name == "flatten")
        });
        renamer
            .groups
            .extend(flattened.filter_map(|field| Some((field.ident.as_ref()?, &field.ty))));
    }
    if renamer.groups.is_empty() {
        return (Cow::Borrowed(input), Vec::new());
    }
    let mut renamed = input.clone();
    renamer.attributes(&mut renamed.attrs);
    if let Data::Struct(data) = &mut renamed.data {
        data.fields.iter_mut().for_each(|field| renamer.attributes(&mut field.attrs));
    }
    (Cow::Owned(renamed), renamer.members)
}

struct Renamer<'i> {
    groups: Vec<(&'i Ident, &'i Type)>,
    members: Vec<Member>,
}

fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

impl Renamer<'_> {
    fn attributes(&mut self, attributes: &mut [Attribute]) {
        for attribute in attributes {
            if let Meta::List(list) = &mut attribute.meta
                && ["model", "column", "constraint"].iter().any(|name| list.path.is_ident(name))
            {
                list.tokens = self.tokens(std::mem::take(&mut list.tokens));
            }
        }
    }

    fn tokens(&mut self, tokens: TokenStream) -> TokenStream {
        let (tokens, mut renamed): (Vec<TokenTree>, _) =
            (tokens.into_iter().collect(), TokenStream::new());
        let mut rest = &tokens[..];
        while let [first, after @ ..] = rest {
            rest = after;
            let token = match first {
                // What follows is the other model's.
                TokenTree::Ident(word)
                    if word == "references"
                        && after.first().is_some_and(|it| is_punct(it, '=')) =>
                {
                    let (target, others) =
                        after.split_at(after.iter().take_while(|it| !is_punct(it, ',')).count());
                    renamed.extend([first].into_iter().chain(target).cloned());
                    rest = others;
                    continue;
                }
                TokenTree::Ident(name) => {
                    self.member(name, &mut rest).unwrap_or_else(|| name.clone()).into()
                }
                TokenTree::Group(inner) => {
                    let mut group =
                        proc_macro2::Group::new(inner.delimiter(), self.tokens(inner.stream()));
                    group.set_span(inner.span());
                    group.into()
                }
                other => other.clone(),
            };
            renamed.extend([token]);
        }
        renamed
    }

    /// If `name` is a group's, takes the way into it off `rest`.
    fn member(&mut self, name: &Ident, rest: &mut &[TokenTree]) -> Option<Ident> {
        let &(group, ty) = self.groups.iter().find(|(group, _)| group.unraw() == name.unraw())?;
        let (mut ty, mut steps, mut path) =
            (ty.clone(), Vec::new(), vec![group.unraw().to_string()]);
        let mut span = name.span();
        while let [dot, TokenTree::Ident(field), after @ ..] = rest
            && is_punct(dot, '.')
            && !matches!(after, [TokenTree::Group(call), ..] if call.delimiter() == Delimiter::Parenthesis)
        {
            let (digest, owner) = (digest(field), respanned(quote!(#ty), field));
            let step = quote_spanned!(field.span()=> <#owner as __c::group::Member<#digest>>);
            ty = Type::Verbatim(quote_spanned!(field.span()=> #step::Type));
            steps.push(step);
            path.push(field.unraw().to_string());
            (*rest, span) = (after, field.span());
        }
        steps.first()?;
        let (ident, dotted) = (format_ident!("{}", path.join("__"), span = span), path.join("."));
        if !self.members.iter().any(|member| member.ident == ident) {
            self.members.push(Member {
                ident: ident.clone(),
                dotted,
                ty,
                group: group.clone(),
                steps,
            });
        }
        Some(ident)
    }
}

/// The tokens as if they stood where the field is named, so that a wrong name is reported there.
fn respanned(tokens: TokenStream, field: &Ident) -> TokenStream {
    let moved = tokens.into_iter().map(|mut token| {
        token.set_span(token.span().located_at(field.span()));
        token
    });
    moved.collect()
}

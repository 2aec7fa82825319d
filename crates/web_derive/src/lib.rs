//! `#[napi]` for WebAssembly, as far as the addon uses it. The crate `web` says why, and holds what this expands to.
//!
//! Each function becomes an export that takes `this` and a list of arguments. Its name tells `ts/wasm/bindings.ts` where
//! it belongs: `call_name`, `new_Class`, `method_Class_name` or `get_Class_name`.

use convert_case::{Case, Casing};
use proc_macro2::{TokenStream, TokenTree};
use quote::{format_ident, quote};
use syn::{Attribute, FnArg, GenericArgument, Ident, ImplItem, Item, ItemStruct, PathArguments, Signature, Type};

/// The words and strings of an item's `#[napi(…)]`.
struct Options(Vec<String>);

impl Options {
    fn new(tokens: TokenStream) -> Self {
        let words = tokens.into_iter().filter(|token| !matches!(token, TokenTree::Punct(_)));
        Self(words.map(|word| word.to_string().trim_matches('"').into()).collect())
    }

    /// Also removes that attribute.
    fn take(attributes: &mut Vec<Attribute>) -> Option<Self> {
        let own = attributes.remove(attributes.iter().position(|attribute| attribute.path().is_ident("napi"))?);
        Some(Self::new(own.meta.require_list().map(|list| list.tokens.clone()).unwrap_or_default()))
    }

    fn has(&self, word: &str) -> bool {
        self.0.iter().any(|own| own == word)
    }

    fn js_name(&self, name: &Ident) -> String {
        let given = self.0.iter().skip_while(|word| *word != "js_name").nth(1);
        given.cloned().unwrap_or_else(|| name.to_string().to_case(Case::Camel))
    }
}

fn export(name: &str, body: TokenStream) -> TokenStream {
    let name = format_ident!("{name}");
    quote! {
        #[allow(non_snake_case, unused_variables)]
        #[wasm_bindgen::prelude::wasm_bindgen]
        pub fn #name(this: napi::JsValue, args: napi::Array) -> std::result::Result<napi::JsValue, napi::Error> {
            #body
        }
    }
}

/// `T` of `Option<&T>`.
fn optional_reference(kind: &Type) -> Option<&Type> {
    let Type::Path(path) = kind else { return None };
    let PathArguments::AngleBracketed(generics) = &path.path.segments.last()?.arguments else { return None };
    match generics.args.first()? {
        GenericArgument::Type(Type::Reference(reference)) => Some(&reference.elem),
        _ => None,
    }
}

/// Converts the arguments, calls the function and converts its result. Instances are borrowed for the call.
fn call(signature: &mut Signature, class: Option<&Type>) -> TokenStream {
    let mut index = 0u32;
    let mut argument = |input: &mut FnArg| {
        let FnArg::Typed(typed) = input else { return quote!(&mut *napi::instance::<#class>(&this)?.borrow_mut()) };
        Options::take(&mut typed.attrs);
        let value = quote!(args.get(#index));
        index += 1;
        match (&*typed.ty, optional_reference(&typed.ty)) {
            (Type::Reference(syn::TypeReference { elem, .. }), _) => {
                quote!(&*napi::instance::<#elem>(&#value)?.borrow())
            }
            (_, Some(elem)) => quote!(napi::optional::<#elem>(&#value)?.as_ref().map(|held| held.borrow()).as_deref()),
            _ => quote!(napi::FromJs::from_js(#value)?),
        }
    };
    let arguments: Vec<_> = signature.inputs.iter_mut().map(&mut argument).collect();
    let (name, owner) = (&signature.ident, class.map(|class| quote!(#class::)));
    quote!(napi::IntoJs::into_js(#owner #name(#(#arguments),*)))
}

/// A plain object, which is converted field by field.
fn object(item: &mut ItemStruct) -> TokenStream {
    let named = |field: &mut syn::Field| {
        let name = field.ident.clone().expect("an object's fields have names");
        (Options::take(&mut field.attrs).unwrap_or(Options(Vec::new())).js_name(&name), name)
    };
    let (keys, fields): (Vec<_>, Vec<_>) = item.fields.iter_mut().map(named).unzip();
    let name = &item.ident;
    quote! {
        impl napi::FromJs for #name {
            fn from_js(value: napi::JsValue) -> std::result::Result<Self, napi::Error> {
                Ok(Self { #(#fields: napi::field(&value, #keys)?,)* })
            }
        }
        impl napi::IntoJs for #name {
            fn into_js(self) -> std::result::Result<napi::JsValue, napi::Error> {
                Ok(napi::object(&[#((#keys, napi::IntoJs::into_js(self.#fields)?),)*]))
            }
        }
    }
}

/// A class, whose instances stay in Rust.
fn class(item: &mut ItemStruct) -> TokenStream {
    let (name, text) = (&item.ident, item.ident.to_string());
    let getter = |field: &mut syn::Field| {
        let (options, field) = (Options::take(&mut field.attrs)?, field.ident.as_ref()?);
        let value = quote!(napi::IntoJs::into_js(napi::instance::<#name>(&this)?.borrow().#field));
        Some(export(&format!("get_{name}_{}", options.js_name(field)), value))
    };
    let getters: Vec<_> = item.fields.iter_mut().filter_map(getter).collect();
    quote! {
        impl napi::IntoJs for #name {
            fn into_js(self) -> std::result::Result<napi::JsValue, napi::Error> {
                Ok(napi::hold(#text, self))
            }
        }
        #(#getters)*
    }
}

fn method(member: &mut ImplItem, class: &Type) -> Option<TokenStream> {
    let ImplItem::Fn(function) = member else { return None };
    let options = Options::take(&mut function.attrs)?;
    let (owner, name) = (quote!(#class), options.js_name(&function.sig.ident));
    let export_name = match (options.has("constructor"), options.has("getter")) {
        (true, _) => format!("new_{owner}"),
        (_, true) => format!("get_{owner}_{name}"),
        _ => format!("method_{owner}_{name}"),
    };
    Some(export(&export_name, call(&mut function.sig, Some(class))))
}

#[proc_macro_attribute]
pub fn napi(options: proc_macro::TokenStream, item: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let (options, mut item) = (Options::new(options.into()), syn::parse_macro_input!(item as Item));
    let more = match &mut item {
        Item::Struct(item) if options.has("object") => object(item),
        Item::Struct(item) => class(item),
        Item::Impl(block) => block.items.iter_mut().filter_map(|member| method(member, &block.self_ty)).collect(),
        Item::Fn(item) => export(&format!("call_{}", options.js_name(&item.sig.ident)), call(&mut item.sig, None)),
        _ => TokenStream::new(),
    };
    quote!(#item #more).into()
}

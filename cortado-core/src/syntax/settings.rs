//! The arguments of the struct's attribute.

use proc_macro2::TokenStream;
use syn::meta::ParseNestedMeta;
use syn::parse::Parser;
use syn::{LitStr, Path, parse_quote};

use crate::options::{Ablation, Locking, OnPanic, Options};

pub struct Settings {
    pub options: Options,
    /// The path of the `cortado` crate.
    pub krate: Path,
}

impl Settings {
    /// Whatever could be read, and the first mistake.
    pub fn parse(arguments: TokenStream) -> (Self, syn::Result<()>) {
        let mut settings = Self { options: Options::default(), krate: parse_quote!(::cortado) };
        let mut seen = Vec::new();
        let parser = syn::meta::parser(|meta| {
            let name = meta.path.get_ident().map(ToString::to_string).unwrap_or_default();
            if seen.contains(&name) {
                return Err(meta.error(format!("`{name}` is given twice; remove one")));
            }
            settings.set(&name, &meta)?;
            seen.push(name);
            Ok(())
        });
        let outcome = parser.parse2(arguments);
        (settings, outcome)
    }

    fn set(&mut self, name: &str, meta: &ParseNestedMeta<'_>) -> syn::Result<()> {
        match name {
            "locking" => {
                let choices = [
                    ("fine", Locking::Fine),
                    ("races", Locking::Races),
                    ("single", Locking::Single),
                ];
                self.options.locking = choose(name, meta, &choices)?;
            }
            "on_panic" => {
                let choices = [("poison", OnPanic::Poison), ("continue", OnPanic::Continue)];
                self.options.on_panic = choose(name, meta, &choices)?;
            }
            "__ablate" => {
                let choices = [
                    ("region-fragments", Ablation::RegionFragments),
                    ("statement-fragments", Ablation::StatementFragments),
                    ("equal-weights", Ablation::EqualWeights),
                ];
                self.options.ablation = Some(choose(name, meta, &choices)?);
            }
            "crate" => self.krate = meta.value()?.call(Path::parse_mod_style)?,
            _ => {
                let path = crate::tokens::text::of(&meta.path);
                return Err(meta.error(format!(
                    "unknown option `{path}`; the options are `locking`, `on_panic` and `crate`"
                )));
            }
        }
        Ok(())
    }
}

fn choose<T: Copy>(
    name: &str,
    meta: &ParseNestedMeta<'_>,
    choices: &[(&str, T)],
) -> syn::Result<T> {
    let names: Vec<String> = choices.iter().map(|(name, _)| format!("\"{name}\"")).collect();
    let message = format!("`{name}` takes one of {}", names.join(", "));
    let value = meta.value().map_err(|_| meta.error(&message))?;
    let value: LitStr = value.parse().map_err(|error| syn::Error::new(error.span(), &message))?;
    let chosen = choices.iter().find(|(name, _)| *name == value.value());
    chosen.map(|&(_, choice)| choice).ok_or_else(|| syn::Error::new(value.span(), message))
}

//! Applying `--set KEY=VALUE` to a profile's tree.

use toml::de::DeValue;

use super::{
    source::Source,
    tree::{Node, Origin, Value},
};
use crate::failure::Failure;

/// The keys by which an entry of a list can be named.
const NAMES: [&str; 2] = ["short_number", "name"];
/// The keys that hold a table, or one value that is short for this key of the table.
const SHORTHANDS: [(&str, &str); 3] =
    [("arrivals", "kind"), ("recipients", "kind"), ("replies", "share")];
/// The keys of a list's entries that may hold a table.
const TABLES: [&str; 6] = ["arrivals", "recipients", "replies", "length", "alphabet", "throughput"];

impl Source {
    pub(super) fn apply_changes(&self, root: &mut Node) -> Result<(), Failure> {
        for (index, change) in self.changes.iter().enumerate() {
            let origin = Origin::Change(index);
            let mut value = match DeValue::parse(&change.value) {
                Ok(parsed) => Node::new(&parsed, Some(origin)),
                Err(error) if change.value.starts_with(['[', '{', '"']) => {
                    return Err(self.error(origin, error.message()));
                }
                Err(_) => Node { value: Value::Text(change.value.clone()), origin },
            };
            if change.key.ends_with("password")
                && matches!(value.value, Value::Number(..) | Value::Boolean(_))
            {
                value.value = Value::Text(change.value.clone());
            }
            let path: Vec<_> =
                change.key.split(['.', '[', ']']).filter(|step| !step.is_empty()).collect();
            if path.is_empty() {
                return Err(self.error(origin, "there is no key"));
            }
            set(root, "", &path, &value).map_err(|cause| self.error(origin, cause))?;
        }
        Ok(())
    }
}

/// In a list, a step names an entry or gives its place from 0; a step that does neither is a key
/// of every entry.
fn set(node: &mut Node, parent: &str, path: &[&str], value: &Node) -> Result<(), String> {
    let Some((&step, rest)) = path.split_first() else {
        *node = value.clone();
        return Ok(());
    };
    match &mut node.value {
        Value::Table(entries) => {
            let place = entries.iter().position(|(key, _)| key == step).unwrap_or_else(|| {
                entries.push((
                    step.to_owned(),
                    Node { value: Value::Table(Vec::new()), origin: value.origin },
                ));
                entries.len() - 1
            });
            set(&mut entries[place].1, step, rest, value)
        }
        Value::List(items) => {
            let name_of =
                |item: &Node| NAMES.iter().find_map(|key| item.get(key)?.text().map(str::to_owned));
            let named = items.iter().position(|item| {
                name_of(item).is_some_and(|name| name == step) && !rest.is_empty()
            });
            match named.or(step.parse().ok().filter(|&place: &usize| place < items.len())) {
                Some(place) => set(&mut items[place], parent, rest, value),
                None if (rest.is_empty() && step.parse::<usize>().is_err())
                    || TABLES.contains(&step) =>
                {
                    items.iter_mut().try_for_each(|item| set(item, parent, path, value))
                }
                None => {
                    let names: Vec<_> = items
                        .iter()
                        .enumerate()
                        .take(10)
                        .map(|(place, item)| name_of(item).unwrap_or(place.to_string()))
                        .collect();
                    Err(format!(
                        "the list has no entry `{step}`; it has {}",
                        if names.is_empty() { "none".into() } else { names.join(", ") }
                    ))
                }
            }
        }
        _ => {
            let shorthand = SHORTHANDS.iter().find(|(key, _)| *key == parent);
            let (_, inner) = shorthand
                .ok_or_else(|| format!("`{step}` follows a key that holds a single value"))?;
            node.value = Value::Table(vec![(inner.to_string(), node.clone())]);
            set(node, parent, path, value)
        }
    }
}

//! Reading one table of a profile, with errors that name the line and the key.

use std::fmt::Display;

use super::{
    nearest,
    source::Source,
    tree::{Node, Origin, Value},
};
use crate::failure::Failure;

/// A table of the format: its name and its keys.
#[derive(Clone, Copy)]
pub(super) struct Schema {
    pub(super) name: &'static str,
    pub(super) keys: &'static [&'static str],
}

/// A table with no unknown key. One that the profile leaves out reads as empty.
#[derive(Clone, Copy)]
pub(super) struct Section<'a> {
    source: &'a Source,
    schema: Schema,
    node: Option<&'a Node>,
}

impl<'a> Section<'a> {
    pub(super) fn new(
        source: &'a Source,
        schema: Schema,
        node: Option<&'a Node>,
    ) -> Result<Self, Failure> {
        let section = Self { source, schema, node };
        match node.map(|node| (&node.value, node.origin)) {
            None => {}
            Some((Value::Table(entries), _)) => {
                if let Some((key, node)) =
                    entries.iter().find(|(key, _)| !schema.keys.contains(&key.as_str()))
                {
                    return Err(section.unknown(key, node.origin));
                }
            }
            Some((_, origin)) => {
                return Err(source.error(
                    origin,
                    format_args!(
                        "`{}` must be a table, with the keys {}",
                        schema.name,
                        schema.keys.join(", ")
                    ),
                ));
            }
        }
        Ok(section)
    }

    pub(super) fn table(&self, schema: Schema) -> Result<Self, Failure> {
        Self::new(self.source, schema, self.node(schema.name))
    }

    /// The entries of a list of tables. A single table is a list of one.
    pub(super) fn tables(&self, schema: Schema) -> Result<Vec<Self>, Failure> {
        self.items(schema.name)
            .iter()
            .map(|item| Self::new(self.source, schema, Some(item)))
            .collect()
    }

    /// A key that is a word, or a table whose `kind` is that word. With a word, the table reads as empty.
    pub(super) fn variant<T>(
        &self,
        schema: Schema,
        read: impl Fn(&Node) -> Result<T, String>,
    ) -> Result<Option<(T, Self)>, Failure> {
        if self.is_table(schema.name) {
            let table = self.table(schema)?;
            return Ok(Some((table.require("kind", read)?, table)));
        }
        Ok(self.get(schema.name, read)?.map(|kind| (kind, Self { schema, node: None, ..*self })))
    }

    /// Refuses the keys that the table's `kind` has no use for.
    pub(super) fn only(&self, keys: &[&str]) -> Result<(), Failure> {
        match self.schema.keys.iter().find(|key| self.has(key) && !keys.contains(key)) {
            Some(key) => Err(self
                .error(key, format_args!("`{}` means nothing for this kind", self.path(key)))
                .help(format_args!("its keys are {}", keys.join(", ")))),
            None => Ok(()),
        }
    }

    pub(super) fn is_table(&self, key: &str) -> bool {
        matches!(self.node(key), Some(Node { value: Value::Table(_), .. }))
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.node(key).is_some()
    }

    pub(super) fn is_list(&self, key: &str) -> bool {
        matches!(self.node(key), Some(Node { value: Value::List(_), .. }))
    }

    /// `read` gives the value, or what it should have been.
    pub(super) fn get<T>(
        &self,
        key: &str,
        read: impl Fn(&Node) -> Result<T, String>,
    ) -> Result<Option<T>, Failure> {
        self.node(key).map(|node| self.read(key, node, &read)).transpose()
    }

    /// Overwrites `target` if the key is there.
    pub(super) fn set<T>(
        &self,
        target: &mut T,
        key: &str,
        read: impl Fn(&Node) -> Result<T, String>,
    ) -> Result<(), Failure> {
        if let Some(value) = self.get(key, read)? {
            *target = value;
        }
        Ok(())
    }

    pub(super) fn require<T>(
        &self,
        key: &str,
        read: impl Fn(&Node) -> Result<T, String>,
    ) -> Result<T, Failure> {
        self.get(key, read)?
            .ok_or_else(|| self.error(key, format_args!("`{}` is missing", self.path(key))))
    }

    /// A single value is a list of one.
    pub(super) fn list<T>(
        &self,
        key: &str,
        read: impl Fn(&Node) -> Result<T, String>,
    ) -> Result<Option<Vec<T>>, Failure> {
        self.has(key)
            .then(|| self.items(key).iter().map(|item| self.read(key, item, &read)).collect())
            .transpose()
    }

    /// An error at the key's line, or at the table's if the key is not there.
    pub(super) fn error(&self, key: &str, cause: impl Display) -> Failure {
        self.conflict(&[key], cause)
    }

    /// An error at one of the keys that are at odds: the last that a flag has set, or else the first
    /// that is there.
    pub(super) fn conflict(&self, keys: &[&str], cause: impl Display) -> Failure {
        let origins = || {
            keys.iter().filter_map(|key| self.node(key)).chain(self.node).map(|node| node.origin)
        };
        let origin =
            origins().rfind(|origin| matches!(origin, Origin::Change(_))).or(origins().next());
        self.source.error(origin.unwrap_or(Origin::Text(0)), cause)
    }

    fn node(&self, key: &str) -> Option<&'a Node> {
        debug_assert!(self.schema.keys.contains(&key), "{key} is not in the schema");
        self.node?.get(key)
    }

    fn items(&self, key: &str) -> &'a [Node] {
        match self.node(key) {
            Some(Node { value: Value::List(items), .. }) => items,
            node => node.map_or(&[], std::slice::from_ref),
        }
    }

    fn read<T>(
        &self,
        key: &str,
        node: &Node,
        read: impl Fn(&Node) -> Result<T, String>,
    ) -> Result<T, Failure> {
        read(node).map_err(|expected| {
            let found = match &node.value {
                _ if key == "password" => String::new(),
                Value::Text(text) => format!(", not {text:?}"),
                Value::Number(_, spelling) => format!(", not {spelling}"),
                Value::Boolean(boolean) => format!(", not {boolean}"),
                Value::List(_) => ", not a list".into(),
                Value::Table(_) if expected.starts_with("a table") || expected.ends_with('`') => {
                    String::new()
                }
                Value::Table(_) => ", not a table".into(),
            };
            self.source
                .error(node.origin, format_args!("`{}` must be {expected}{found}", self.path(key)))
        })
    }

    fn path(&self, key: &str) -> String {
        if self.schema.name.is_empty() {
            key.to_owned()
        } else {
            format!("{}.{key}", self.schema.name)
        }
    }

    fn unknown(&self, key: &str, origin: Origin) -> Failure {
        let home = super::SCHEMAS
            .iter()
            .find(|schema| schema.keys.contains(&key) && !schema.name.is_empty());
        let help = match (home, nearest(key, self.schema.keys)) {
            (_, Some(nearest))
                if home.is_none() || strsim::damerau_levenshtein(key, nearest) == 1 =>
            {
                format!("did you mean `{}`?", self.path(nearest))
            }
            (Some(home), _) => format!("did you mean `{}.{key}`?", home.name),
            _ => format!("the keys here are {}", self.schema.keys.join(", ")),
        };
        self.source.error(origin, format_args!("unknown key `{}`", self.path(key))).help(help)
    }
}

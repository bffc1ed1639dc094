//! A profile for other hosts: one text, with its changes made and with passwords of its own.

use super::{
    Source,
    tree::{Node, Value},
};
use crate::failure::Failure;

impl Source {
    /// Every account and the network get `password`. Where the hosts listen is for their agents to say.
    pub(crate) fn handout(&self, password: &str) -> Result<Self, Failure> {
        let mut tree = self.parse()?;
        self.apply_changes(&mut tree)?;
        let Value::Table(mut tables) = tree.value else { unreachable!("a document is a table") };
        tables.retain(|(key, _)| key != "listen");
        let mut text =
            String::from_iter(tables.iter().map(|entry| written(entry, password) + "\n"));
        if tables.iter().all(|(key, _)| key != "network") {
            text += &format!("network.password = {}\n", quoted(password));
        }
        Ok(Self { name: self.name.clone(), text, changes: Vec::new() })
    }
}

fn written((key, node): &(String, Node), password: &str) -> String {
    format!("{} = {}", quoted(key), inline(node, key == "network" || key == "account", password))
}

fn inline(node: &Node, has_password: bool, password: &str) -> String {
    match &node.value {
        Value::Text(text) => quoted(text),
        Value::Number(_, spelling) => spelling.clone(),
        Value::Boolean(boolean) => boolean.to_string(),
        Value::List(items) => format!(
            "[{}]",
            Vec::from_iter(items.iter().map(|item| inline(item, has_password, password)))
                .join(", ")
        ),
        Value::Table(entries) => {
            let kept = entries
                .iter()
                .filter(|(key, _)| key != "password")
                .map(|entry| written(entry, password));
            let own = has_password.then(|| format!("password = {}", quoted(password)));
            format!("{{ {} }}", Vec::from_iter(kept.chain(own)).join(", "))
        }
    }
}

/// JSON's escapes are TOML's, but for DEL.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7F}', "\\u007F")
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use crate::{
        cli::CommonFlags,
        profile::{BUILTINS, Profile, Source},
    };

    #[test]
    fn a_handout_is_the_same_profile_without_its_passwords() {
        for builtin in BUILTINS {
            let flags = CommonFlags {
                set: vec!["account.password=hush".into(), "load.seed=7".into()],
                json: false,
            };
            let source = Source::open(Path::new(builtin.name), &flags, None).unwrap();
            let handout = source.handout("0therPw1").unwrap();
            assert!(!handout.text.contains("hush") && !handout.text.contains("bench123"));
            let [ours, theirs] = [&source, &handout].map(|source| Profile::read(source).unwrap());
            let shown = |profile: &Profile| format!("{:?}", profile.workload);
            assert_eq!(
                shown(&theirs),
                shown(&ours).replace("hush", "0therPw1").replace("bench123", "0therPw1")
            );
        }
    }
}

//! The profiles that are built into the binary.

pub(crate) struct Builtin {
    pub(crate) name: &'static str,
    pub(crate) text: &'static str,
}

macro_rules! builtins {
    ($($name:literal),*) => {
        [$(Builtin { name: $name, text: include_str!(concat!("../../profiles/", $name, ".toml")) }),*]
    };
}

pub(crate) const BUILTINS: [Builtin; 10] = builtins![
    "default",
    "line-rate",
    "sandbox",
    "otp",
    "bulk-campaign",
    "tv-vote",
    "busy-hour",
    "new-years-eve",
    "outage",
    "m2m"
];

/// They are public, so they guard nothing.
pub(crate) const PASSWORDS: [&str; 2] = ["bench123", "bench456"];

impl Builtin {
    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        BUILTINS.iter().find(|builtin| builtin.name == name)
    }

    /// Its first line, which is a comment.
    pub(crate) fn description(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }

    /// What to tell someone who asked for a profile that does not exist.
    pub(crate) fn help(name: &str) -> String {
        let names = BUILTINS.map(|builtin| builtin.name);
        match super::nearest(name, &names) {
            Some(nearest) => format!("did you mean the built-in profile `{nearest}`?"),
            None => format!("the built-in profiles are {}", names.join(", ")),
        }
    }
}

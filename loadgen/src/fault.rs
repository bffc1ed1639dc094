//! What ends a run before its time.

use smscbench_wire::{Error, smpp::Status, smrse::ConnectFailure, ucp::ErrorCode};

use crate::Refusal;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// The centre answered an account's bind with an error.
    #[error("the centre refused the bind of {system_id}: {refusal}")]
    BindRefused { system_id: String, refusal: Refusal },
    /// The centre answered the switch's bind with a failure.
    #[error("the centre refused a network link: {0}")]
    LinkRefused(ConnectFailure),
    /// A connection was made, but its bind got no answer.
    #[error("the centre did not answer every bind within {0} seconds")]
    BindUnanswered(u64),
    /// The centre closed or unbound a session or link that was in use.
    #[error("the centre closed {0}")]
    Closed(&'static str),
    /// A session that had broken was not bound again in time. With the last refusal, if there was one.
    #[error("the centre closed a session, and it could not be bound again{}", .0.as_ref().map_or(String::new(), |why| format!(": {why}")))]
    Gone(Option<Box<Fault>>),
    /// Messages are to enter by the sink, and no session there takes any.
    #[error("no gateway bound at the sink, to receive and to submit, within {0} seconds")]
    NoGateway(u64),
    /// A trace at the maximum rate can't go on.
    #[error("the centre has answered nothing for {0} seconds")]
    Silent(u64),
    /// The centre's bytes are not the protocol that was expected.
    #[error("the centre does not speak {protocol}: {cause}")]
    Unreadable { protocol: &'static str, cause: Error },
    /// In a run of several hosts: what befell one of them, in words.
    #[error("{0}")]
    Elsewhere(String),
}

impl Fault {
    /// Whether the centre turned down a name or password.
    pub fn is_bad_login(&self) -> bool {
        matches!(
            self,
            Self::BindRefused {
                refusal: Refusal::Smpp(Status::BAD_PASSWORD | Status::BAD_SYSTEM_ID)
                    | Refusal::Ucp(ErrorCode::AUTHENTICATION),
                ..
            } | Self::LinkRefused(ConnectFailure::INCORRECT_ID_OR_PASSWORD)
        )
    }
}

//! The requests of a session that await their answers, in either protocol.

use smscbench_runtime::{References, Window};
use smscbench_wire::ucp;

use crate::Protocol;

/// The transaction number of every UCP operation that takes no place in the window.
pub(crate) const CONTROL: u8 = ucp::MAX_WINDOW as u8;

#[derive(Debug)]
pub(crate) enum Requests<T> {
    Smpp(Window<T>),
    Ucp(References<T>),
}

impl<T: Copy + Ord> Requests<T> {
    pub(crate) fn new(protocol: Protocol, window: u32) -> Self {
        match protocol {
            Protocol::Smpp => Self::Smpp(Window::new(window as usize)),
            Protocol::Ucp => Self::Ucp(References::new(CONTROL.into(), window as usize)),
        }
    }

    #[inline]
    pub(crate) fn protocol(&self) -> Protocol {
        if matches!(self, Self::Smpp(_)) { Protocol::Smpp } else { Protocol::Ucp }
    }

    /// Gives the request's sequence or transaction number, if there is room for it.
    #[inline]
    pub(crate) fn push(&mut self, request: T) -> Option<u32> {
        match self {
            Self::Smpp(window) => window.has_room().then(|| window.push(request)),
            Self::Ucp(references) => references.has_room().then(|| references.push(request).into()),
        }
    }

    /// A number for a request that takes no place.
    pub(crate) fn skip(&mut self) -> u32 {
        if let Self::Smpp(window) = self { window.skip() } else { CONTROL.into() }
    }

    #[inline]
    pub(crate) fn take(&mut self, number: u32) -> Option<T> {
        match self {
            Self::Smpp(window) => window.take(number),
            Self::Ucp(references) => references.take(number as u8),
        }
    }

    /// Gives up on the oldest request, if it is `overdue`.
    pub(crate) fn abandon(&mut self, overdue: impl FnOnce(T) -> bool) -> Option<T> {
        match self {
            Self::Smpp(window) => overdue(*window.oldest()?).then(|| window.take_oldest())?,
            Self::Ucp(references) => {
                let (reference, request) = references.first_by(|&request| request)?;
                overdue(request).then(|| references.abandon(reference)).map(|()| request)
            }
        }
    }

    /// Whether so many transaction numbers are held for late answers that a new session would serve better.
    pub(crate) fn is_worn_out(&self) -> bool {
        matches!(self, Self::Ucp(references) if references.is_worn_out())
    }
}

//! The forms in which a number may be written, and lists of numbers.

use smscbench_wire::{Address, AddressType, Msisdn};

/// How to read a number that is not in international form.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Numbering {
    /// Without one, no number is taken as national.
    pub country_code: Option<Msisdn>,
    /// A number of unknown type that starts with this is national, and loses it.
    pub national_prefix: Option<Msisdn>,
    /// A number of unknown type with this many digits is national.
    pub national_digits: Option<usize>,
}

impl Numbering {
    /// The international number that `address` stands for; `dialled` is its own number, if it is one.
    #[inline(always)]
    pub(crate) fn international(
        &self,
        address: &Address,
        dialled: Option<Msisdn>,
    ) -> Option<Msisdn> {
        let never_national =
            self.country_code.is_none() || address.kind() == AddressType::INTERNATIONAL;
        match dialled {
            Some(number) if never_national && !number.starts_with(Msisdn::INTERNATIONAL_PREFIX) => {
                Some(number)
            }
            _ => self.rewrite(address),
        }
    }

    fn rewrite(&self, address: &Address) -> Option<Msisdn> {
        let (text, ton) = (address.text(), address.kind().ton());
        if let Some(digits) = text.strip_prefix(b"00") {
            return Msisdn::from_ascii(digits);
        }
        let number = address.msisdn()?;
        let may_be_national =
            [AddressType::NATIONAL.ton(), AddressType::UNKNOWN.ton()].contains(&ton);
        let national = match self.national_prefix.filter(|&prefix| number.starts_with(prefix)) {
            Some(prefix) if may_be_national => Msisdn::from_ascii(&text[prefix.digits()..])?,
            _ if ton == AddressType::NATIONAL.ton()
                || (may_be_national && self.national_digits == Some(number.digits())) =>
            {
                number
            }
            _ => return Some(number),
        };
        self.country_code.map_or(Some(number), |code| {
            let shifted = code.value().checked_mul(10_u64.pow(national.digits() as u32))?;
            Msisdn::from_value(
                shifted.checked_add(national.value())?,
                code.digits() + national.digits(),
            )
        })
    }
}

/// Whole numbers and prefixes, in international form.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NumberList {
    numbers: Vec<Msisdn>,
    prefixes: Vec<Msisdn>,
}

impl NumberList {
    pub fn new(mut numbers: Vec<Msisdn>, mut prefixes: Vec<Msisdn>) -> Self {
        numbers.sort_unstable();
        prefixes.sort_unstable();
        Self { numbers, prefixes }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.numbers.is_empty() && self.prefixes.is_empty()
    }

    #[inline]
    pub(crate) fn contains(&self, number: Option<Msisdn>) -> bool {
        !self.is_empty() && number.is_some_and(|number| self.search(number))
    }

    fn search(&self, number: Msisdn) -> bool {
        let longest = self.prefixes.last().map_or(0, |prefix| prefix.digits());
        self.numbers.binary_search(&number).is_ok()
            || (1..=longest)
                .filter_map(|digits| number.prefix(digits))
                .any(|prefix| self.prefixes.binary_search(&prefix).is_ok())
    }
}

//! A file that is read in place.

use std::{
    fs::File,
    io,
    ops::{Deref, Range},
};

use memmap2::{Advice, Mmap, UncheckedAdvice};

/// A read-only memory map, for a file that is read from front to back and never written in place.
#[derive(Debug)]
pub struct Mapped(Mmap);

impl Mapped {
    #[allow(unsafe_code)]
    pub fn of(file: &File) -> io::Result<Self> {
        // SAFETY: the bytes stay as they are unless the file is written in place, and our files are
        // replaced by a rename. No call can keep another program from doing otherwise.
        let map = unsafe { Mmap::map(file) }?;
        // It is a hint, so a refusal changes nothing.
        let _ = map.advise(Advice::Sequential);
        Ok(Self(map))
    }

    /// Reads it all now, when a bad sector is an error and not a signal. Kernels before 5.14 can't.
    pub(crate) fn load(&self) -> io::Result<()> {
        self.0.advise(Advice::PopulateRead).or_else(|error| {
            if error.kind() == io::ErrorKind::InvalidInput { Ok(()) } else { Err(error) }
        })
    }

    /// Takes the pages of `range` out of this process's resident memory. They can still be read.
    #[allow(unsafe_code)]
    pub fn release(&self, range: Range<usize>) {
        assert!(range.end <= self.0.len());
        // SAFETY: the range is in a shared map of a file, whose pages come back as they were.
        let _ = unsafe {
            self.0.unchecked_advise_range(UncheckedAdvice::DontNeed, range.start, range.len())
        };
    }
}

impl Deref for Mapped {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0
    }
}

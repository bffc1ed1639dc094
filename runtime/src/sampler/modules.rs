//! The program and its libraries as they lie in memory: how to unwind through them, and their names
//! for an address.

use std::{fs, io, ops::Range, os::unix::fs::FileExt};

use framehop::ExplicitModuleSectionInfo;
use object::{Object, ObjectSection, ObjectSegment, ReadCache};

const VDSO: &str = "[vdso]";

#[derive(Debug)]
pub(super) struct Module {
    path: String,
    pub(super) code: Range<u64>,
    /// From an address in the file to the same in memory.
    bias: u64,
}

/// Each mapping of code whose file can be read, with its unwinding tables.
pub(super) fn loaded() -> io::Result<Vec<(Module, framehop::Module<Vec<u8>>)>> {
    let maps = fs::read_to_string("/proc/self/maps")?;
    Ok(maps.lines().filter_map(module).collect())
}

fn module(line: &str) -> Option<(Module, framehop::Module<Vec<u8>>)> {
    let [range, access, offset, _, _, path] = line.splitn(6, ' ').collect::<Vec<_>>()[..] else {
        return None;
    };
    if !access.contains('x') {
        return None;
    }
    let hex = |text| u64::from_str_radix(text, 16).ok();
    let (start, end) = range.split_once('-')?;
    let (code, offset, path) = (hex(start)?..hex(end)?, hex(offset)?, path.trim_start());
    let (bias, sections) = if path == VDSO {
        let mut image = vec![0; (code.end - code.start) as usize];
        fs::File::open("/proc/self/mem")
            .and_then(|memory| memory.read_exact_at(&mut image, code.start))
            .ok()?;
        tables(&object::File::parse(&image[..]).ok()?, code.start, offset)?
    } else {
        tables(
            &object::File::parse(&ReadCache::new(fs::File::open(path).ok()?)).ok()?,
            code.start,
            offset,
        )?
    };
    Some((
        Module { path: path.into(), code: code.clone(), bias },
        framehop::Module::new(path.into(), code, bias, sections),
    ))
}

/// For a file whose bytes from `offset` lie at `start`: its bias, and its tables.
fn tables<'a>(
    file: &impl Object<'a>,
    start: u64,
    offset: u64,
) -> Option<(u64, ExplicitModuleSectionInfo<Vec<u8>>)> {
    let segment = file.segments().find(|segment| segment.permissions().executable())?;
    let bias = start
        .wrapping_sub(offset)
        .wrapping_add(segment.file_range().0)
        .wrapping_sub(segment.address());
    let place = |name| {
        file.section_by_name(name)
            .map(|section| section.address()..section.address() + section.size())
    };
    let data = |name| Some(file.section_by_name(name)?.data().ok()?.to_vec());
    let sections = ExplicitModuleSectionInfo {
        text_svma: place(".text"),
        got_svma: place(".got"),
        eh_frame_svma: place(".eh_frame"),
        eh_frame: data(".eh_frame"),
        eh_frame_hdr_svma: place(".eh_frame_hdr"),
        eh_frame_hdr: data(".eh_frame_hdr"),
        ..Default::default()
    };
    Some((bias, sections))
}

/// A module's symbols and debugging information.
pub(super) struct Names<'a>(&'a Module, Option<addr2line::Loader>);

impl<'a> Names<'a> {
    pub(super) fn of(module: &'a Module) -> Self {
        Self(module, addr2line::Loader::new(&module.path).ok())
    }

    /// The functions at an address, from the innermost of those that are inlined there.
    pub(super) fn at(&self, address: u64) -> Option<Vec<String>> {
        let Self(module, loader) = self;
        if !module.code.contains(&address) {
            return None;
        }
        let (address, mut names) = (address.wrapping_sub(module.bias), Vec::new());
        if let Some(Ok(mut frames)) = loader.as_ref().map(|loader| loader.find_frames(address)) {
            while let Ok(Some(frame)) = frames.next() {
                let (name, file) = (
                    frame.function.as_ref().and_then(|function| function.demangle().ok()),
                    frame.location.and_then(|place| place.file),
                );
                names.extend(name.map(|name| qualified(&name, file.unwrap_or_default())));
            }
        }
        if names.is_empty() {
            let library =
                module.path.rsplit('/').next().unwrap_or_default().trim_matches(['[', ']']);
            // A library's symbols are only those that it exports, so the nearest may be another function.
            let symbol = loader
                .as_ref()
                .and_then(|loader| loader.find_symbol_info(address))
                .filter(|symbol| address - symbol.address() < 256 || !library.contains(".so"));
            names.push(symbol.map_or(format!("[{library}]"), |symbol| {
                addr2line::demangle_auto(symbol.name().into(), None).into_owned()
            }));
        }
        Some(names)
    }
}

/// Line tables give a Rust function its bare name with its type arguments. This takes those off, and
/// puts its crate and module before it, as its file tells them.
fn qualified(name: &str, file: &str) -> String {
    let Some((root, module)) = file.strip_suffix(".rs").and_then(|file| file.rsplit_once("/src/"))
    else {
        return name.into();
    };
    let package = root
        .rsplit('/')
        .next()
        .unwrap_or_default()
        .split('-')
        .take_while(|word| !word.starts_with(|first: char| first.is_ascii_digit()));
    let package = Vec::from_iter(package).join("_");
    // A build with full debugging information has whole paths.
    let bare = if name.starts_with('<')
        || name.split('<').next().is_some_and(|path| path.contains("::"))
    {
        name.rsplit("::").next()
    } else {
        name.split('<').next()
    };
    let steps = module.split('/').filter(|step| !matches!(*step, "mod" | "lib"));
    Vec::from_iter([package.as_str()].into_iter().chain(steps).chain(bare)).join("::")
}

#[cfg(test)]
mod tests {
    use super::qualified;

    #[test]
    fn a_function_is_named_by_its_crate_and_its_module() {
        assert_eq!(
            qualified("map<a::B, {impl#0}::c>", "/rustc/5980/library/core/src/option.rs"),
            "core::option::map"
        );
        assert_eq!(
            qualified("enter", "/x/src/registry/io-uring-0.7.1/src/sys/mod.rs"),
            "io_uring::sys::enter"
        );
        assert_eq!(
            qualified("<a::B as c::D>::poll", "/home/x/engine/src/shard/mod.rs"),
            "engine::shard::poll"
        );
        assert_eq!(qualified("mi_free", "/x/mimalloc/src/free.c"), "mi_free");
    }
}

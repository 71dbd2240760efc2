//! A digest of the code that computes what the cache keeps. The build script includes this file.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The files and folders that decide a result, given the folder of the cache's crate.
///
/// In the workspace those are the lock file and all the inner crates. A packaged crate has only its own,
/// and pins the others to a version, whose content a registry never changes.
pub fn sources(own_folder: &Path) -> io::Result<Vec<PathBuf>> {
    let is_packaged = own_folder.join("Cargo.toml.orig").exists();
    let mut sources = Vec::new();
    match own_folder.parent().filter(|parent| !is_packaged && parent.join("Cargo.toml").exists()) {
        Some(workspace) => {
            sources.extend(["Cargo.toml", "Cargo.lock"].map(|name| workspace.join(name)));
            add_crates_below(workspace, &mut sources)?;
        }
        None => sources.extend(["Cargo.toml", "src"].map(|name| own_folder.join(name))),
    }
    sources.retain(|path| path.exists());
    Ok(sources)
}

fn add_crates_below(folder: &Path, sources: &mut Vec<PathBuf>) -> io::Result<()> {
    for path in entries(folder)?.into_iter().filter(|path| path.join("Cargo.toml").exists()) {
        sources.extend(["Cargo.toml", "src"].map(|name| path.join(name)));
        add_crates_below(&path, sources)?;
    }
    Ok(())
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// Depends on names and content, and not on where the sources lie or when they were written.
pub fn digest(sources: &[PathBuf], toolchain: &[u8]) -> io::Result<u64> {
    let mut hasher = DefaultHasher::new();
    toolchain.hash(&mut hasher);
    let mut pending = sources.to_vec();
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(entries(&path)?);
        } else if path.is_file() {
            (path.file_name(), fs::read(&path)?).hash(&mut hasher);
        }
    }
    Ok(hasher.finish())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_change_to_an_inner_crate_or_a_dependency_is_another_build() {
        let code = ["Cargo.lock", "cache/src/lib.rs", "query/Cargo.toml", "query/atomic/src/regex/mod.rs"];
        let rest = ["Cargo.toml", "cache/Cargo.toml", "query/atomic/Cargo.toml", "query/tests/a.rs", "README.md"];
        let identity = |changed: &str, toolchain: &str| {
            let workspace = tempfile::tempdir().unwrap();
            for name in code.into_iter().chain(rest) {
                let path = workspace.path().join(name);
                fs::create_dir_all(path.parent().unwrap()).unwrap();
                fs::write(path, if name == changed { "new" } else { "old" }).unwrap();
            }
            digest(&sources(&workspace.path().join("cache")).unwrap(), toolchain.as_bytes()).unwrap()
        };
        let plain = identity("", "1.95");
        code.iter().for_each(|name| assert_ne!(identity(name, "1.95"), plain, "{name}"));
        assert_ne!(identity("", "1.96"), plain);
        assert_eq!([identity("README.md", "1.95"), identity("query/tests/a.rs", "1.95")], [plain; 2]);
    }

    #[test]
    fn this_workspace_has_the_evaluator_among_its_sources() {
        let sources = sources(Path::new(env!("CARGO_MANIFEST_DIR"))).unwrap();
        for folder in ["query/src", "query/joins/src", "storage/src", "cache/src"] {
            assert!(sources.iter().any(|path| path.ends_with(folder)), "{folder}");
        }
    }
}

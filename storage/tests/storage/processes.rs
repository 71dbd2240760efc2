//! Several processes. The children are this test binary, running one of the ignored tests.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use scrubjay_storage::{Store, StoreError};

use crate::support::*;

const DATABASE: &str = "SCRUBJAY_TEST_DATABASE";

fn child(program: &Path, test: &str, database: &Path) -> Command {
    let mut command = Command::new(program);
    command.args(["--exact", test, "--ignored", "--nocapture"]).env(DATABASE, database);
    command
}

fn child_database() -> Option<PathBuf> {
    std::env::var_os(DATABASE).map(PathBuf::from)
}

#[test]
#[ignore = "runs as a child process"]
fn commit_until_killed() {
    let Some(path) = child_database() else { return };
    println!("\nstarted");
    let store = open(&path);
    for number in whole_step(&contents(&store)) + 1.. {
        commit(&store, &step(number)).unwrap();
        println!("acknowledged {number}");
        if number % 13 == 0 {
            store.compact().unwrap();
        }
    }
}

#[test]
fn two_hundred_kills_lose_nothing() {
    let root = tempfile::tempdir().unwrap();
    let (path, program) = (root.path().join("db"), std::env::current_exe().unwrap());
    let mut random = fastrand::Rng::with_seed(200);
    let (mut reached, mut untidy) = (0, 0);
    let mut reader: Option<Store> = None;
    for round in 0..200 {
        let mut writer =
            child(&program, "processes::commit_until_killed", &path).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(writer.stdout.take().unwrap()).lines().map(Result::unwrap);
        // Most rounds let a commit through first, so that the kills reach commits however slow the disk is.
        let awaited = if round % 4 == 0 { "started" } else { "acknowledged" };
        let first = lines.find(|line| line.starts_with(awaited)).expect("the writer failed");
        std::thread::sleep(Duration::from_micros(random.u64(..20_000)));
        let seen_meanwhile = reader.as_ref().map_or(0, |reader| whole_step(&contents(reader)));
        assert!(writer.try_wait().unwrap().is_none(), "the writer failed");
        writer.kill().unwrap();
        writer.wait().unwrap();

        let acknowledged =
            [first].into_iter().chain(lines).filter_map(|line| line.strip_prefix("acknowledged ")?.parse().ok());
        let acknowledged = acknowledged.last().unwrap_or(reached);
        let before = path.exists().then(|| files(&path));
        let seen_after = reader.as_ref().map(|reader| whole_step(&contents(reader)));
        let store = open(&path);
        reached = whole_step(&contents(&store));
        assert!((acknowledged..=acknowledged + 1).contains(&reached), "{reached} after {acknowledged}");
        assert!(seen_meanwhile <= reached && seen_after.is_none_or(|seen| seen == reached));
        store.check().unwrap();
        assert_no_leftovers(&store, &files(&path));
        untidy += usize::from(before != Some(files(&path)));
        reader.get_or_insert(store);
    }
    println!("200 kills over {reached} commits; {untidy} left files to clear");
    assert!(reached >= 150 && untidy > 0);
}

#[test]
#[ignore = "runs as a child process"]
fn read_without_permission_to_write() {
    let Some(path) = child_database() else { return };
    let store = open(&path);
    assert_eq!(whole_step(&contents(&store)), 1);
    store.check().unwrap();
    assert!(matches!(commit(&store, &step(2)), Err(StoreError::ReadOnly(_))));
    println!("read only");
}

#[test]
#[cfg(unix)]
fn a_read_only_folder_can_be_read() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("db");
    commit(&open(&path), &step(1)).unwrap();
    fs::write(path.join("00000000000000ab.segment"), "left over").unwrap();
    let set_mode = |path: &Path, mode| fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
    files(&path).iter().for_each(|name| set_mode(&path.join(name), 0o444));
    set_mode(&path, 0o555);
    set_mode(root.path(), 0o755);

    // Permissions do not bind root, so then the child runs as nobody, from a place that nobody can reach.
    const NOBODY: u32 = 65534;
    let (test, program) = ("processes::read_without_permission_to_write", std::env::current_exe().unwrap());
    let output = if path.metadata().unwrap().uid() == 0 {
        let copy = root.path().join("tests");
        assert!(Command::new("cp").args([&program, &copy]).status().unwrap().success());
        set_mode(&copy, 0o755);
        child(&copy, test, &path).uid(NOBODY).gid(NOBODY).current_dir(root.path()).output()
    } else {
        child(&program, test, &path).output()
    };
    set_mode(&path, 0o755);
    let output = output.unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("read only"), "{output:?}");
}

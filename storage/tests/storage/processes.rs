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
    go_on_until_killed(PUTS);
}

#[test]
#[ignore = "runs as a child process"]
fn rewrite_until_killed() {
    go_on_until_killed(REWRITES);
}

fn go_on_until_killed(history: History) {
    let Some(path) = child_database() else { return };
    println!("\nstarted");
    let store = open(&path);
    for number in (history.whole_step)(&contents(&store)) + 1.. {
        (history.commit)(&store, number).unwrap();
        println!("acknowledged {number}");
        if number % 13 == 0 {
            store.compact().unwrap();
        }
    }
}

#[test]
fn two_hundred_kills_lose_nothing() {
    kill_writers("processes::commit_until_killed", PUTS);
}

#[test]
fn two_hundred_kills_lose_no_rewrite() {
    kill_writers("processes::rewrite_until_killed", REWRITES);
}

fn kill_writers(test: &str, history: History) {
    let root = tempfile::tempdir().unwrap();
    let (path, program) = (root.path().join("db"), std::env::current_exe().unwrap());
    let mut random = fastrand::Rng::with_seed(200);
    let (mut reached, mut untidy) = (0, 0);
    let mut reader: Option<Store> = None;
    for round in 0..200 {
        let mut writer = child(&program, test, &path).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(writer.stdout.take().unwrap()).lines().map(Result::unwrap);
        // Most rounds let a commit through first, so that the kills reach commits however slow the disk is.
        let awaited = if round % 4 == 0 { "started" } else { "acknowledged" };
        let first = lines.find(|line| line.starts_with(awaited)).expect("the writer failed");
        std::thread::sleep(Duration::from_micros(random.u64(..20_000)));
        let seen_meanwhile = reader.as_ref().map_or(0, |reader| (history.whole_step)(&contents(reader)));
        assert!(writer.try_wait().unwrap().is_none(), "the writer failed");
        writer.kill().unwrap();
        writer.wait().unwrap();

        let acknowledged =
            [first].into_iter().chain(lines).filter_map(|line| line.strip_prefix("acknowledged ")?.parse().ok());
        let acknowledged = acknowledged.last().unwrap_or(reached);
        let before = path.exists().then(|| files(&path));
        let seen_after = reader.as_ref().map(|reader| (history.whole_step)(&contents(reader)));
        let store = open(&path);
        reached = (history.whole_step)(&contents(&store));
        assert!((acknowledged..=acknowledged + 1).contains(&reached), "{reached} after {acknowledged}");
        assert!(seen_meanwhile <= reached && seen_after.is_none_or(|seen| seen == reached));
        store.check().unwrap();
        drop(store.begin().unwrap());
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
#[ignore = "runs as a child process"]
fn write_among_another_users_files() {
    let Some(path) = child_database() else { return };
    let store = open(&path);
    match (2..=40).try_for_each(|number| commit(&store, &[put(&number.to_string(), "<a/>")]).map(drop)) {
        Ok(()) => println!("committed"),
        Err(error) => println!("{error}"),
    }
}

#[cfg(unix)]
mod permissions {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    use super::*;

    fn set_mode(path: &Path, mode: u32) {
        fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
    }

    /// A database in `db`, with all its lock files and a leftover.
    fn database(folder_mode: u32, file_mode: u32) -> (tempfile::TempDir, PathBuf) {
        let root = tempfile::tempdir().unwrap();
        let path = root.path().join("db");
        commit(&open(&path), &step(1)).unwrap();
        open(&path).compact().unwrap();
        fs::write(path.join("00000000000000ab.segment"), "left over").unwrap();
        files(&path).iter().for_each(|name| set_mode(&path.join(name), file_mode));
        set_mode(&path, folder_mode);
        set_mode(root.path(), 0o755);
        (root, path)
    }

    /// What a child prints. Permissions do not bind root, so root's child runs as the user `nobody`,
    /// from a copy of this program that that user can reach.
    fn run_unprivileged(test: &str, path: &Path) -> String {
        const NOBODY: u32 = 65534;
        let (test, program) = (format!("processes::{test}"), std::env::current_exe().unwrap());
        let output = if path.metadata().unwrap().uid() == 0 {
            let copy = path.with_file_name("tests");
            assert!(Command::new("cp").args([&program, &copy]).status().unwrap().success());
            set_mode(&copy, 0o755);
            child(&copy, &test, path).uid(NOBODY).gid(NOBODY).current_dir(path).output()
        } else {
            child(&program, &test, path).output()
        };
        set_mode(path, 0o755);
        format!("{:?}", output.unwrap())
    }

    #[test]
    fn a_read_only_folder_can_be_read() {
        for (folder_mode, file_mode) in [(0o555, 0o444), (0o777, 0o444), (0o555, 0o464)] {
            let (_root, path) = database(folder_mode, file_mode);
            let output = run_unprivileged("read_without_permission_to_write", &path);
            assert!(output.contains("read only"), "{output}");
        }
    }

    // In these modes only the group may write, so the files are as good as another user's even to their owner.

    #[test]
    fn locks_and_a_stamp_that_another_user_owns_stop_neither_commits_nor_merges() {
        let (_root, path) = database(0o777, 0o464);
        let reader = Store::open(&path, existing()).unwrap();
        assert_eq!(whole_step(&contents(&reader)), 1);
        let output = run_unprivileged("write_among_another_users_files", &path);
        assert!(output.contains("committed"), "{output}");
        assert_eq!(names(&reader).last().unwrap(), "40");
        assert!(reader.view().unwrap().parts().len() < 24);
    }

    #[test]
    fn a_merge_lock_that_cannot_be_opened_is_named() {
        let (_root, path) = database(0o777, 0o666);
        set_mode(&path.join("scrubjay.merge-lock"), 0o060);
        let output = run_unprivileged("write_among_another_users_files", &path);
        assert!(output.contains("scrubjay.merge-lock: Permission denied"), "{output}");
    }
}

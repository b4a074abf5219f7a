//! `worklist` beside other ways to walk a tree.

use std::fs;
use std::hint::black_box;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use concurrent_block::{Feeder, concurrent, worklist};
use ignore::{WalkBuilder, WalkState};
use orx_parallel::{ParRec, par_recursive};
use rayon::Scope;
use rayon::iter::{IntoParallelIterator, ParallelIterator};

use crate::harness::Contest;
use crate::speed::{OURS, churn, cores, steps_per_microsecond};

pub const SCOPE: &str = "`rayon::scope`";
pub const RECURSIVE: &str = "rayon, recursive `par_iter`";
const PUSH: &str = "ours with `push`";
const ORX: &str = "orx-parallel `par_recursive`";
const IGNORE: &str = "ignore's parallel walker";

/// A full tree of four children a node, numbered level by level. Each node computes a value.
struct Tree {
    values: Vec<AtomicU64>,
    steps: u64,
}

impl Tree {
    fn new(levels: u32, steps: u64) -> Self {
        let nodes = (4_usize.pow(levels) - 1) / 3;
        Self { values: (0..nodes).map(|_| AtomicU64::new(0)).collect(), steps }
    }

    fn children(&self, node: usize) -> Range<usize> {
        4 * node + 1..self.values.len().min(4 * node + 5)
    }

    fn visit(&self, node: usize) {
        self.values[node].store(churn(node as u64 + 1, self.steps).unwrap(), Relaxed);
    }

    /// Times `walk`, which must visit every node.
    fn time(&self, walk: impl FnOnce()) -> Duration {
        let start = Instant::now();
        walk();
        let time = start.elapsed();
        assert!(self.values.iter().all(|value| value.swap(0, Relaxed) != 0));
        time
    }

    fn by_worklist(&self, push: impl Fn(&Feeder<usize>, usize) + Sync) {
        let Ok(_) = concurrent!(
            limit = cores(),
            for (node, more) in worklist([0]) {
                for child in self.children(node) {
                    push(&more, child);
                }
                self.visit(node);
            }
        );
    }

    fn in_scope<'a>(&'a self, node: usize, scope: &Scope<'a>) {
        for child in self.children(node) {
            scope.spawn(move |scope| self.in_scope(child, scope));
        }
        self.visit(node);
    }

    fn by_par_iter(&self, node: usize) {
        self.visit(node);
        self.children(node).into_par_iter().for_each(|child| self.by_par_iter(child));
    }

    fn by_orx(&self) {
        par_recursive([0], |node| self.children(*node)).for_each(|node| self.visit(node));
    }
}

pub fn computed() {
    let steps = steps_per_microsecond();
    for (title, levels, micros, target) in [
        ("a tree of 5,461 nodes of 20 µs", 7, 20, 1.05),
        ("a tree of 87,381 nodes of 1 µs", 9, 1, 1.15),
    ] {
        let tree = Tree::new(levels, micros * steps);
        Contest::new(title, 1)
            .add_turn(OURS, |_| tree.time(|| tree.by_worklist(Feeder::push_front)))
            .add_turn(PUSH, |_| tree.time(|| tree.by_worklist(Feeder::push)))
            .add_turn(SCOPE, |_| tree.time(|| rayon::scope(|scope| tree.in_scope(0, scope))))
            .add_turn(RECURSIVE, |_| tree.time(|| tree.by_par_iter(0)))
            .add_turn(ORX, |_| tree.time(|| tree.by_orx()))
            .run()
            .ratio(OURS, SCOPE, Some(target))
            .ratio(OURS, RECURSIVE, None)
            .ratio(OURS, ORX, Some(target))
            .ratio(PUSH, SCOPE, None);
    }
}

const FILES: u64 = 50_000;

/// Puts [`FILES`] files of one byte into 5,000 folders, each in a random earlier one.
fn plant(root: &Path) {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut folders = vec![root.to_owned()];
    for n in 1..5000 {
        let folder = folders[rng.usize(..n)].join(format!("folder{n}"));
        fs::create_dir(&folder).unwrap();
        folders.push(folder);
    }
    for n in 0..FILES {
        fs::write(folders[rng.usize(..folders.len())].join(format!("file{n}")), "x").unwrap();
    }
}

/// Lists a folder, or reads a file's metadata by its path, as ignore's walker does.
fn visit(Entry { path, is_folder }: Entry, bytes: &AtomicU64, mut found: impl FnMut(Entry)) {
    if is_folder {
        for entry in fs::read_dir(path).unwrap().map(Result::unwrap) {
            found(Entry { path: entry.path(), is_folder: entry.file_type().unwrap().is_dir() });
        }
    } else {
        bytes.fetch_add(fs::symlink_metadata(path).unwrap().len(), Relaxed);
    }
}

struct Entry {
    path: PathBuf,
    is_folder: bool,
}

fn visit_in_scope<'a>(entry: Entry, bytes: &'a AtomicU64, scope: &Scope<'a>) {
    visit(entry, bytes, |found| scope.spawn(move |scope| visit_in_scope(found, bytes, scope)));
}

fn visit_by_par_iter(entry: Entry, bytes: &AtomicU64) {
    let mut children = Vec::new();
    visit(entry, bytes, |found| children.push(found));
    children.into_par_iter().for_each(|child| visit_by_par_iter(child, bytes));
}

pub fn on_disk() {
    let directory = tempfile::tempdir().unwrap();
    plant(directory.path());
    let root = || Entry { path: directory.path().to_owned(), is_folder: true };
    let by_worklist = |bytes: &AtomicU64| {
        let Ok(_) = concurrent!(
            limit = cores(),
            for (entry, more) in worklist([root()]) {
                visit(entry, bytes, |found| more.push_front(found));
            }
        );
    };
    let by_scope = |bytes: &AtomicU64| rayon::scope(|scope| visit_in_scope(root(), bytes, scope));
    let by_ignore = |bytes: &AtomicU64| {
        let count = |entry: Result<ignore::DirEntry, ignore::Error>| {
            let entry = entry.unwrap();
            if !entry.file_type().unwrap().is_dir() {
                bytes.fetch_add(entry.metadata().unwrap().len(), Relaxed);
            }
            WalkState::Continue
        };
        let mut walker = WalkBuilder::new(directory.path());
        walker.standard_filters(false).threads(cores()).build_parallel().run(|| Box::new(count));
    };
    let total = |walk: &dyn Fn(&AtomicU64)| {
        let bytes = AtomicU64::new(0);
        walk(&bytes);
        bytes.into_inner()
    };
    Contest::new("the metadata of 50,000 files in 5,000 folders", 1)
        .add(OURS, &FILES, || total(&by_worklist))
        .add(SCOPE, &FILES, || total(&by_scope))
        .add(RECURSIVE, &FILES, || total(&|bytes| visit_by_par_iter(root(), bytes)))
        .add(IGNORE, &FILES, || total(&by_ignore))
        .run()
        .ratio(OURS, SCOPE, Some(1.05))
        .ratio(OURS, RECURSIVE, None)
        .ratio(OURS, IGNORE, Some(1.05));
}

/// A node of a tree whose folders each share 64 KiB with their five files.
enum Node {
    Root { folders: usize },
    Folder,
    File(Arc<Vec<u8>>),
}

impl Node {
    fn visit(self, files: &AtomicUsize, mut found: impl FnMut(Self)) {
        match self {
            Self::Root { folders } => {
                for _ in 0..folders {
                    found(Self::Folder);
                }
            }
            Self::Folder => {
                let shared = Arc::new(black_box(vec![1; 64 << 10]));
                for _ in 0..5 {
                    found(Self::File(Arc::clone(&shared)));
                }
            }
            Self::File(shared) => {
                files.fetch_add(usize::from(shared[0]), Relaxed);
            }
        }
    }

    fn visit_in_scope<'a>(self, files: &'a AtomicUsize, scope: &Scope<'a>) {
        self.visit(files, |found| scope.spawn(move |scope| found.visit_in_scope(files, scope)));
    }

    fn visit_by_par_iter(self, files: &AtomicUsize) {
        let mut children = Vec::new();
        self.visit(files, |found| children.push(found));
        children.into_par_iter().for_each(|child| child.visit_by_par_iter(files));
    }
}

fn walk_folders(folders: usize, push: impl Fn(&Feeder<Node>, Node) + Sync) {
    let files = AtomicUsize::new(0);
    let Ok(_) = concurrent!(
        limit = cores(),
        for (node, more) in worklist([Node::Root { folders }]) {
            node.visit(&files, |found| push(&more, found));
        }
    );
    assert_eq!(files.into_inner(), 5 * folders);
}

pub fn folders_depth_first(folders: usize) {
    walk_folders(folders, Feeder::push_front);
}

pub fn folders_breadth_first(folders: usize) {
    walk_folders(folders, Feeder::push);
}

pub fn folders_mixed(folders: usize) {
    walk_folders(folders, |more: &Feeder<Node>, node: Node| match node {
        Node::File(_) => more.push_front(node),
        _ => more.push(node),
    });
}

pub fn folders_by_par_iter(folders: usize) {
    let files = AtomicUsize::new(0);
    Node::Root { folders }.visit_by_par_iter(&files);
    assert_eq!(files.into_inner(), 5 * folders);
}

pub fn folders_in_a_scope(folders: usize) {
    let files = AtomicUsize::new(0);
    rayon::scope(|scope| Node::Root { folders }.visit_in_scope(&files, scope));
    assert_eq!(files.into_inner(), 5 * folders);
}

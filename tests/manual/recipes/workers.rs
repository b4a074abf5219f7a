//! The recipes under "State for each thread".

mod buffers {
    recipe!("recipes.reuse-a-buffer-on-each-thread");

    #[test]
    fn counts_each_file_by_itself_or_reports_the_missing_one() {
        let (_watchdog, files) = (watchdog(), Files::new());
        let counts = count_lines(&files.paths(NOWHERE)).unwrap();
        assert!(counts.into_iter().eq((0..COUNT as usize).map(|id| 1 + id % 3)));
        for missing in PLACES {
            assert_kind(count_lines(&files.paths(missing)), ErrorKind::NotFound);
        }
    }
}

mod connections {
    recipe!("recipes.give-each-worker-its-own-connection");

    fn query(bad_connection: u32, bad_id: u32) -> io::Result<Vec<String>> {
        let connections = AtomicU32::new(0);
        let connect = || {
            fail_at(bad_connection, connections.fetch_add(1, SeqCst))?;
            Ok(Rc::new(thread::current().id()))
        };
        query_all(&ids(), connect, |owner, id| {
            assert_eq!(**owner, thread::current().id());
            fail_at(bad_id, id)
        })
    }

    #[test]
    fn returns_every_row_or_the_cause() {
        let _watchdog = watchdog();
        assert_all_ids(query(NOWHERE, NOWHERE).unwrap());
        for bad in PLACES {
            assert_cause(query(NOWHERE, bad));
        }
        for bad in 0..4 {
            assert_cause(query(bad, NOWHERE));
        }
    }
}

/// The variant of the recipe for connections whose queue is a worklist.
mod tree {
    use concurrent_block::{checkpoint, concurrent, worklist};

    use crate::tools::*;

    /// Visits every node under `root`. Passes all the nodes to `commit`, unless the walk fails.
    fn walk<Connection>(
        root: u64,
        connect: impl Fn() -> io::Result<Connection> + Sync,
        children: impl Fn(&mut Connection, u64) -> io::Result<Vec<u64>> + Sync,
        commit: impl FnOnce(Vec<u64>) -> io::Result<()>,
    ) -> io::Result<()> {
        let list = Mutex::new(worklist([root]));
        let next_node = || list.lock().unwrap().next();
        let visited = concurrent!(for _worker in 0..4 {
            let mut connection = connect()?;
            let mut visited = Vec::new();
            while let Some((node, feeder)) = next_node() {
                checkpoint()?;
                for child in children(&mut connection, node)? {
                    feeder.push_front(child);
                }
                visited.push(node);
            }
            Ok(visited)
        })?;
        // Only now is it certain that every worker has succeeded.
        commit(visited.concat())
    }

    fn walk_tree(bad: u32, commit: impl FnOnce(Vec<u64>) -> io::Result<()>) -> io::Result<()> {
        let children = |_: &mut std::rc::Rc<()>, node: u64| {
            fail_at(bad, node as u32 - 1)?;
            Ok(children_of(node as u32).into_iter().map(u64::from).collect())
        };
        walk(1, || Ok(Default::default()), children, commit)
    }

    fn never(_: Vec<u64>) -> io::Result<()> {
        panic!("a failed walk was committed")
    }

    #[test]
    fn commits_every_node_and_reports_a_failed_commit() {
        let _watchdog = watchdog();
        assert_cause(walk_tree(NOWHERE, |nodes| {
            assert_all_ids(nodes.iter().map(|node| (node - 1).to_string()));
            Err(cause())
        }));
    }

    #[test]
    fn commits_nothing_after_a_failure() {
        let _watchdog = watchdog();
        for bad in PLACES {
            assert_cause(walk_tree(bad, never));
        }
        // In a chain, the other workers are always waiting, and they see the list end.
        let chain = |_: &mut (), node| fail_at(10, node as u32).map(|_| vec![node + 1]);
        for _ in 0..200 {
            assert_cause(walk(1, || Ok(()), chain, never));
        }
        assert_cause(walk(1, || Err(cause()), chain, never));
    }

    #[test]
    fn an_outer_deadline_ends_an_endless_walk() {
        let _watchdog = watchdog();
        for width in [1, 2] {
            let result = concurrent!(timeout = Duration::from_millis(10), {
                walk(1, || Ok(()), |(), node| Ok(vec![node; width]), never)
            });
            assert_cancelled(result, Cancelled::TimedOut);
        }
    }
}

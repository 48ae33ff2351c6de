//! Running `router.sql` and `shard.sql` again: over a release's, and among another role's objects.

use std::process::Command;

use graph_tests::{NAMESAKES, json, project_path, skip};

use crate::routing::{apply, script, with_graphs};
use crate::shards::{ON_A, ON_B, Shards, port};

/// The steps of docs/scaling.md, with the scripts that `read` gives.
fn run_scripts(shards: &Shards, read: impl Fn(&str) -> String) {
    for shard in ["a", "b"] {
        shards.admin(shard).run(&read("sql/shard.sql"));
    }
    shards.admin("router").run(&read("sql/router.sql"));
}

fn update(shards: &Shards) {
    run_scripts(shards, script);
    (shards.admin("router")).run("SELECT graph_router.refresh('a')");
}

#[test]
fn no_script_routed_call_or_move_runs_a_namesake_from_the_search_path() {
    let (shards, _) = with_graphs();
    for server in ["a", "b", "router"] {
        shards.admin(server).run(NAMESAKES);
    }
    // PL/Proxy itself names the types of a call's arguments without their schema.
    for shard in ["a", "b"] {
        shards.admin(shard).run("DROP DOMAIN public.uuid");
    }
    shards.admin("router").run(&apply(ON_A, "x"));
    update(&shards);
    let mut router = shards.admin("router");
    router.run(&apply(ON_A, "y"));
    let run = |command: &str| shards.try_graphctl(command).unwrap();
    assert!(run(&format!("move --session {ON_A} --to b")).contains("moved 1 graph"));
    assert!(run(&format!("list --session {ON_B}")).contains(ON_B));
    let exported = run(&format!("export -g g --session {ON_A}"));
    assert_eq!(exported.lines().count(), 2);
    let version = format!("SELECT graph.version('g', '{ON_A}')");
    assert_eq!(router.value::<i64>(&version, &[]), 2);
}

/// The functions of schemas `graph` and those that start with it, with their settings and rights.
const DEFINITIONS: &str = "
    SELECT pg_get_functiondef(oid), proacl::text, obj_description(oid, 'pg_proc') FROM pg_proc
    WHERE pronamespace::regnamespace::text ~ '^graph' ORDER BY 1";

#[test]
fn the_scripts_update_those_of_each_release_and_keep_views_on_routed_functions() {
    for release in script("sql/releases.txt").lines() {
        let commit = release.split(' ').nth(1).unwrap();
        let released = |name: &str| {
            let mut git = Command::new("git");
            let git = git.args(["show", &format!("{commit}:{name}")]);
            let output = git.current_dir(project_path("")).output().ok()?;
            (output.status.success()).then(|| String::from_utf8(output.stdout).unwrap())
        };
        if released("sql/router.sql").is_none() {
            return skip("the history of the repository");
        }
        let (shards, fresh) = (Shards::new(), Shards::new());
        let mut router = shards.admin("router");
        router.run("DROP SCHEMA graph, graph_router, graph_remote CASCADE");
        for shard in ["a", "b"] {
            shards.admin(shard).run("DROP SCHEMA graph_shard CASCADE");
        }
        run_scripts(&shards, |name| released(name).unwrap());
        for (shard, buckets) in [("a", "[0,2047]"), ("b", "[2048,4095]")] {
            let (port, database) = (port(shard), &shards.database);
            router.run(&format!(
                "SELECT graph_router.add_shard('{shard}', '127.0.0.1', {port}, '{database}', '{buckets}')"
            ));
        }
        router.run(&format!(
            "SET graph.session_id = '{ON_A}'; SELECT graph.create_graph('g'); {};
             CREATE VIEW around AS SELECT node_id FROM graph.traverse('g', 'x')",
            apply(ON_A, "x")
        ));

        update(&shards);
        for server in ["a", "router"] {
            let [updated, new] = [&shards, &fresh].map(|at| at.admin(server).rows(DEFINITIONS));
            assert!(updated == new, "{release}: {server}");
        }
        shards.move_to(ON_A, "b");
        assert_eq!(router.rows("TABLE around"), json!([{"node_id": "x"}]));
    }
}

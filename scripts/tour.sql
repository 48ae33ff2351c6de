\set ON_ERROR_STOP on
\pset pager off
\pset footer off
CREATE EXTENSION graph;
DO $$ BEGIN PERFORM graph.create_graph('tasks', name => 'Task dependency graph'); END $$;

\echo
\echo '1. This connection listens to a new graph, "tasks".'
\set ECHO queries
SELECT graph.listen('tasks') AS channel;
\set ECHO none

\echo '2. A second connection adds three tasks and what they depend on, in one atomic batch.'
\! psql -X -q -e -v ON_ERROR_STOP=1 -P pager=off -P footer=off -f scripts/tour-batch.sql

\echo '3. The first connection hears of it:'
DO $$ BEGIN END $$;

\echo
\echo '4. It finishes "design", which it knows at rev 1.'
\set ECHO queries
SELECT graph.apply_mutations('tasks', '[
  {"op": "set_vertex_props", "element_id": "design", "if_rev": 1, "props": {"status": "done"}}
]') -> 'changes' AS changes;
\set ECHO none

\echo
\echo '5. A client that still holds rev 1 is refused, so it cannot undo that change.'
\set ON_ERROR_STOP off
\set ECHO queries
SELECT graph.apply_mutations('tasks', '[
  {"op": "set_vertex_props", "element_id": "design", "if_rev": 1, "props": {"status": "open"}}
]');
\set ECHO none
\set ON_ERROR_STOP on
SELECT :'SQLSTATE' <> 'PT409' AS was_not_refused \gset
\if :was_not_refused
DO $$ BEGIN RAISE 'the stale write should have been a conflict'; END $$;
\endif

\echo
\echo '6. What does "ship" depend on, two steps away?'
\set ECHO queries
SELECT graph.query('tasks', '{
  "start": ["V", "ship"],
  "steps": [["repeat", [["out", "depends_on"]], 2], ["project", ["title", "status"]]]
}');

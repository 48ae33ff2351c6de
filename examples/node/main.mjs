// node-postgres: npm ci && node main.mjs ALIAS. It connects by the PG* variables.

import { on } from "node:events";
import pg from "pg";

const alias = process.argv[2];
const [db, rival] = [new pg.Client(), new pg.Client()];
await Promise.all([db.connect(), rival.connect()]);

async function call(client, expression, ...values) {
  const result = await client.query(`SELECT graph.${expression} AS value`, [alias, ...values]);
  return result.rows[0].value;
}

// The driver sends an object as JSON, but an array as a SQL array.
const apply = (client, ...operations) =>
  call(client, "apply_mutations($1, $2)", JSON.stringify(operations));

const copy = { elements: new Map(), version: 0, epoch: null };
const show = () => console.log("copy:", ...[...copy.elements.keys()].sort());
const keep = ({ elements }) => elements.forEach((one) => copy.elements.set(one.element_id, one));

async function catchUp() {
  let page;
  do {
    page = await call(db, "changes($1, $2, epoch => $3)", copy.version, copy.epoch);
    if (page.resync) {
      copy.elements.clear();
      let listed = { cursor: null };
      do keep((listed = await call(db, "list_elements($1, cursor => $2)", listed.cursor)));
      while (listed.cursor);
    } else {
      const ids = page.changes.map((change) => change.element_id);
      const found = await call(db, "get_elements($1, $2)", ids);
      ids.forEach((id) => copy.elements.delete(id));
      keep(found);
    }
    [copy.version, copy.epoch] = [page.version, page.epoch];
  } while (page.more);
}

// Apply a batch.
await call(db, "create_graph($1, if_not_exists => true)");
await apply(
  db,
  { op: "add_vertex", element_id: "build", labels: ["task"], props: { hours: 5 } },
  { op: "add_vertex", element_id: "ship", labels: ["task"], props: { hours: 1 } },
  { op: "add_edge", element_id: "e", label: "needs", from_id: "ship", to_id: "build" },
);
const events = on(db, "notification");
await call(db, "listen($1)");
await catchUp();
show();

// Add an hour to what the copy says. A rival was quicker, so the first attempt is a conflict.
await apply(rival, { op: "set_vertex_props", element_id: "build", props: { hours: 8 } });
for (;;) {
  const task = copy.elements.get("build");
  const props = { hours: task.props.hours + 1 };
  try {
    await apply(db, { op: "set_vertex_props", element_id: "build", if_rev: task.rev, props });
    break;
  } catch (error) {
    if (error.code !== "PT409") throw error;
    console.log(`conflict at rev ${task.rev}`);
    await catchUp();
  }
}

// Run Cypher with parameters.
const { rows } = await db.query("SELECT row FROM graph.cypher($1, $2, alias => $3)", [
  "MATCH (t)-[:needs]->(n) WHERE n.hours > $least RETURN id(t) AS task, n.hours AS hours",
  { least: 2 },
  alias,
]);
for (const { row } of rows) console.log(`${row.task} waits ${row.hours} hours`);

// Keep the copy in sync: an event says when to read the feed.
await apply(rival, { op: "delete_vertex", element_id: "ship" });
while (copy.elements.has("ship")) {
  await events.next();
  await catchUp();
}
show();
await Promise.all([db.end(), rival.end()]);
